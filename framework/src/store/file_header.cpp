#include "store/file_header.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <boost/endian/conversion.hpp>
#include <filesystem>

#include "store/record_table.hpp"

namespace troupe::detail {
namespace {

// From SQLite's description of its file format.
namespace sqlite_header {
constexpr std::size_t size = 100;
constexpr std::string_view magic{"SQLite format 3\0", 16};
constexpr std::size_t page_size_at = 16;  // 1 stands for 65,536.
constexpr std::size_t write_version_at = 18;
constexpr std::size_t page_count_at = 28;
constexpr std::size_t user_version_at = 60;
constexpr std::size_t application_id_at = 68;
constexpr std::uint32_t least_page_size = 512;
}  // namespace sqlite_header

}  // namespace

FileHeader FileHeader::of(const PlainFile& file) {
  const FileName& name = file.name();
  const std::string start = file.read(0, sqlite_header::size);
  std::array<unsigned char, sqlite_header::size> header{};
  std::ranges::copy(start, header.begin());
  const bool is_sqlite = start.starts_with(sqlite_header::magic);
  if (is_sqlite && start.size() < header.size()) name.fail_damaged("it is cut short");
  if (!is_sqlite ||
      boost::endian::load_big_s32(&header[sqlite_header::application_id_at]) != application_id) {
    if (Seal::in(file) || Stamp::in(file)) name.fail_damaged("its first bytes are wrong");
    name.fail(is_sqlite ? "is an SQLite database, but not a Troupe store; choose another path"
                        : "is not a Troupe store, or its first bytes are damaged");
  }
  const int version = boost::endian::load_big_s32(&header[sqlite_header::user_version_at]);
  require_known_version(name, version);
  std::uint32_t size = boost::endian::load_big_u16(&header[sqlite_header::page_size_at]);
  if (size == 1) size = 1U << 16U;
  // With a later write version, SQLite would open it and refuse every commit.
  if (!std::has_single_bit(size) || size < sqlite_header::least_page_size ||
      header[sqlite_header::write_version_at] > 2) {
    name.fail_damaged("its first bytes are wrong");
  }
  return {version, size};
}

void FileHeader::set_page_count(std::string& first_page, std::uint32_t pages) {
  std::array<unsigned char, sizeof pages> bytes{};
  boost::endian::store_big_u32(bytes.data(), pages);
  std::ranges::copy(bytes, first_page.begin() + sqlite_header::page_count_at);
}

void require_known_version(const FileName& name, std::int64_t version) {
  if (version < 1) name.fail_damaged("it has no format version");
  if (version <= format_version) return;
  name.fail("has format version " + std::to_string(version) +
            ", but this Troupe reads up to version " + std::to_string(format_version) +
            "; open it with a newer Troupe");
}

void refuse_orphan_log(const FileName& name) {
  const auto size_of = [](const std::string& path) {
    std::error_code missing;
    const std::uintmax_t size = std::filesystem::file_size(path, missing);
    return missing ? 0 : size;
  };
  const std::string path = real_path_of(name);
  if (size_of(path) > 0 || size_of(log_of(path)) == 0) return;
  name.fail_unsound("is missing or empty, but its log " + log_of(path) +
                    " is not; put the file back, or delete the log too to start afresh");
}

}  // namespace troupe::detail
