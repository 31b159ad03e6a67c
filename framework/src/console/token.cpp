#include "console/token.hpp"

#include <strings.h>
#include <unistd.h>

#include <array>
#include <string_view>

#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

constexpr std::string_view letters_of_a_token =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-.~";
constexpr std::size_t shortest_token = 16;
constexpr std::size_t longest_token = 200;

// Six bits to a letter, so 144 in all.
std::string random_token() {
  std::array<unsigned char, 24> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0)
    throw Error{"Console: the system gives no random numbers; set ConsoleOptions::token"};
  std::string token;
  for (const unsigned char byte : bytes) token += letters_of_a_token[byte % 64U];
  return token;
}

}  // namespace

Token::Token(std::string text) : text_{text.empty() ? random_token() : std::move(text)} {
  if (text_.size() < shortest_token || text_.size() > longest_token ||
      text_.find_first_not_of(letters_of_a_token) != std::string::npos) {
    throw UsageError{
        "Console: the token must have from 16 to 200 letters, digits and the signs . _ ~ -; "
        "leave it empty for a random one"};
  }
}

bool Token::is_in(const std::string& authorization) const {
  constexpr std::string_view scheme = "Bearer ";
  if (authorization.size() != scheme.size() + text_.size() ||
      strncasecmp(authorization.c_str(), scheme.data(), scheme.size()) != 0) {
    return false;
  }
  volatile unsigned difference = 0;  // So that the loop cannot be cut short.
  for (std::size_t index = 0; index < text_.size(); ++index)
    difference = difference |
                 static_cast<unsigned char>(text_[index] ^ authorization[scheme.size() + index]);
  return difference == 0;
}

}  // namespace troupe::detail
