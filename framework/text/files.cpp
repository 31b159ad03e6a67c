#include "text/files.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <system_error>

#include "text/standard_streams.hpp"
#include "text/wording.hpp"

namespace troupe::text {
namespace {

using namespace std::string_view_literals;

struct FileCloser {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using OpenFile = std::unique_ptr<std::FILE, FileCloser>;

[[noreturn]] void refuse_file(const std::string& path, const std::string& action) {
  throw BadInput{printable(path) + ": cannot " + action +
                 " it: " + std::generic_category().message(errno)};
}

std::string read_bytes(const std::string& path, std::size_t max_mebibytes) {
  const OpenFile opened{path == "-" ? nullptr : std::fopen(path.c_str(), "rb")};
  std::FILE* const file = path == "-" ? stdin : opened.get();
  if (file == nullptr) refuse_file(path, "read");
  std::error_code unknown;
  const std::uintmax_t size = std::filesystem::file_size(path, unknown);
  const std::size_t limit = max_mebibytes << 20U;
  std::string bytes;
  std::array<char, 1U << 16U> buffer{};
  while (std::feof(file) == 0) {
    bytes.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file));
    if (std::ferror(file) != 0) refuse_file(path, "read");
    if (bytes.size() > limit || (!unknown && size > limit)) {
      throw BadInput{printable(path) + ":1:1: the file is larger than " +
                     std::to_string(max_mebibytes) + " MiB, which is the limit"};
    }
  }
  return bytes;
}

// From the byte order mark, or else from the zero bytes of an ASCII first character.
const char* encoding_of(std::string_view bytes) {
  const auto zero = [&](std::size_t i) { return i < bytes.size() && bytes[i] == '\0'; };
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\xfe\xff") || (zero(0) && !zero(1))) return "UTF-16BE";
  if (bytes.starts_with("\xff\xfe") || (!zero(0) && zero(1))) return "UTF-16LE";
  return nullptr;
}

// Converts as much as is well formed, and returns the error that stopped it, or 0.
int convert(std::string bytes, const char* from, const char* to, std::string& out) {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return EILSEQ;
  out.resize(bytes.size() * 2);
  char* in = bytes.data();
  char* next = out.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = out.size();
  const int error =
      iconv(converter, &in, &in_left, &next, &out_left) == static_cast<std::size_t>(-1) ? errno : 0;
  iconv_close(converter);
  out.resize(out.size() - out_left);
  return error;
}

// Of the one with which `text` starts, in bytes; or 0 if that is not well-formed UTF-8.
std::size_t length_of_character(std::string_view text) noexcept {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return 1;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  std::uint32_t code = lead & (0x7fU >> length);
  for (const char letter : text.substr(1, length - 1)) {
    const auto byte = static_cast<unsigned char>(letter);
    if (std::countl_one(byte) != 1) return 0;
    code = (code << 6U) | (byte & 0x3fU);
  }
  constexpr std::array<std::uint32_t, 3> least_by_length{0x80, 0x800, 0x10000};
  const bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= least_by_length.at(length - 2) && code <= 0x10ffff && !is_surrogate ? length : 0;
}

void normalise(std::string& text) {
  std::size_t from = 0;
  while (text.compare(from, 3, "\xef\xbb\xbf") == 0) from += 3;
  std::size_t to = 0;
  for (; from < text.size(); ++from) {
    if (text[from] == '\r' && text[from + 1] == '\n') continue;
    text[to++] = text[from] == '\r' ? '\n' : text[from];
  }
  text.resize(to);
  if (text.ends_with('\x1a')) text.pop_back();  // DOS's end of file.
}

}  // namespace

void TextFile::fail(std::size_t offset, const std::string& message) const {
  const std::string_view before = std::string_view{text}.substr(0, offset);
  const std::string_view line = before.substr(before.rfind('\n') + 1);
  throw BadInput{printable(name) + ":" + std::to_string(std::ranges::count(before, '\n') + 1) +
                 ":" + std::to_string(width_of(line) + 1) + ": " + message};
}

void TextFile::refuse_encoding(std::size_t offset) const {
  fail(offset, "this is not UTF-8; the file may be in a legacy code page, so save it as UTF-8");
}

bool TextFile::require_utf8_outside(const std::function<bool(std::size_t offset)>& is_in_comment) {
  std::string mended;
  mended.reserve(text.size());
  for (std::size_t offset = 0; offset < text.size();) {
    if (text[offset] == '\0') fail(offset, "this is a zero byte, so the file is not text");
    const std::size_t length = length_of_character(std::string_view{text}.substr(offset));
    if (length == 0 && !is_in_comment(offset)) refuse_encoding(offset);
    mended += length > 0 ? std::string_view{text}.substr(offset, length) : replacement_character;
    offset += std::max<std::size_t>(length, 1);
  }
  const bool has_replaced_any = mended.size() != text.size();
  text = std::move(mended);
  return has_replaced_any;
}

TextFile read_text_file(const std::string& path, std::size_t max_mebibytes) {
  TextFile file{path == "-" ? "stdin" : path, read_bytes(path, max_mebibytes)};
  const char* const encoding = encoding_of(file.text);
  // A character cut off by the end of the file is left for the format to judge.
  const bool damaged =
      encoding != nullptr && convert(std::move(file.text), encoding, "UTF-8", file.text) == EILSEQ;
  normalise(file.text);
  if (damaged)
    file.fail(file.text.size(),
              std::string{"the file starts as "} + encoding + ", but this is not");
  return file;
}

void write_file(const std::string& path, std::string_view content, const std::string& input) {
  if (std::error_code missing; std::filesystem::equivalent(path, input, missing)) {
    throw BadInput{printable(path) +
                   ": this is the input file; choose another name for the output"};
  }
  reserve_standard_descriptors();
  const OpenFile file{std::fopen(path.c_str(), "wb")};
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) != content.size() ||
      std::fflush(file.get()) != 0) {
    refuse_file(path, "write");
  }
}

}  // namespace troupe::text
