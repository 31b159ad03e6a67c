#include "store/file_name.hpp"

#include <cerrno>
#include <system_error>

#include "runtime/text.hpp"

namespace troupe::detail {

FileName::FileName(std::string text) : text_{std::move(text)} {
  if (text_.empty() || text_.find('\0') != std::string::npos)
    throw StorageError{"a store needs the path of a file, not " + quoted(printable(text_))};
}

void FileName::fail(const std::string& what) const {
  throw StorageError{printable(text_ + ": the file " + what)};
}

void FileName::fail_system(const std::string& action, int code) const {
  fail("cannot be " + action + ": " + explain_errno(code));
}

void FileName::fail_damaged(const std::string& how) const {
  fail_unsound("is damaged (" + how +
               "); restore it from a backup, or keep what is sound with `troupe store salvage`");
}

void FileName::fail_unsound(const std::string& what) const {
  throw StoreDamage{printable(text_ + ": the file " + what)};
}

std::string explain_errno(int code) {
  const std::string words = std::generic_category().message(code);
  switch (code) {
    case ENOSPC: return "the disk is full (" + words + ")";
    case EDQUOT: return "this user's share of the disk is full (" + words + ")";
    case EFBIG:
      return "the disk is full for it, since a limit on file size is reached (" + words + ")";
    default: return std::string{words};
  }
}

}  // namespace troupe::detail
