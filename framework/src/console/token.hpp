#pragma once

#include <string>

namespace troupe::detail {

// The secret that a command must come with.
class Token {
 public:
  // An empty one is drawn at random. Throws UsageError for one that is short, or unfit for a URL.
  explicit Token(std::string text);

  [[nodiscard]] const std::string& text() const noexcept { return text_; }
  // Of an Authorization header. Its time does not depend on how much of the token is right.
  [[nodiscard]] bool is_in(const std::string& authorization) const;

 private:
  std::string text_;
};

}  // namespace troupe::detail
