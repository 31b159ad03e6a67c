#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>

#include "troupe/codec.hpp"
#include "troupe/detail/task.hpp"

// Part of troupe::store.
namespace troupe {

class Act;
class Store;

namespace detail {

class Journal;

struct Remedy {
  std::string name;
  std::string type;                           // Of its arguments.
  std::function<void(std::string_view)> run;  // Takes them encoded.
};

[[nodiscard]] std::unique_ptr<JournalledTask> make_journalled_task(
    std::shared_ptr<Journal> journal, std::shared_ptr<const Remedy> remedy, std::string arguments);

}  // namespace detail

// A compensation that a Store knows by name, and so can run after a crash. Pass it to Act::on_undo.
template <class... Arguments>
class NamedCompensation {
 private:
  friend class Act;
  friend class Store;

  NamedCompensation(std::shared_ptr<detail::Journal> journal,
                    std::shared_ptr<const detail::Remedy> remedy) noexcept
      : journal_{std::move(journal)}, remedy_{std::move(remedy)} {}

  [[nodiscard]] std::unique_ptr<detail::JournalledTask> with(const Arguments&... arguments) const {
    return detail::make_journalled_task(journal_, remedy_, detail::encode(std::tie(arguments...)));
  }

  std::shared_ptr<detail::Journal> journal_;
  std::shared_ptr<const detail::Remedy> remedy_;
};

}  // namespace troupe
