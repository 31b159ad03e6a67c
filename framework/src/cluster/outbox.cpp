#include "cluster/outbox.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace troupe::cluster::detail {
namespace {

// By default etcd takes 128 operations, counting the conditions of a nested transaction, and 1.5
// MiB. A batch may pass these figures by one item.
constexpr std::size_t operations_in_batch = 60;
constexpr std::size_t bytes_in_batch = std::size_t{400} * 1024;
constexpr std::chrono::milliseconds wait_for_company{20};

// Unless the run is `sure` to be there, the entry is dropped if it has been cleaned away.
Json log_entry(const Mirror& mirror, const std::string& run, const std::string& name,
               const std::vector<Move>& moves, bool sure) {
  Json entry = txn::put(mirror.prefix + "log/" + run + "/" + name, pack(moves));
  if (sure) return entry;
  return txn::only_if(
      Json::array({txn::exists(mirror.prefix + "run/" + mirror.runs.at(run).lane + "/" + run)}),
      Json::array({entry}));
}

}  // namespace

std::uint64_t Outbox::post(Item item) {
  item.number = ++posted_;
  due_ = std::min(due_, item.urgent ? now() : now() + wait_for_company);
  items_.push_back(std::move(item));
  return posted_;
}

Json Outbox::take(const Mirror& mirror, std::int64_t batch) {
  using enum Item::Kind;
  Json operations = Json::array();
  std::map<std::string, std::vector<Move>> logs;
  std::set<std::string> formed;
  std::set<std::string> cleaned;
  std::set<std::string> sure;
  for (std::size_t bytes = 0; sent_ < items_.size() && bytes < bytes_in_batch &&
                              operations.size() + logs.size() < operations_in_batch;
       ++sent_) {
    Item& item = items_[sent_];
    item.batch = batch;
    item.time = now();
    bytes += item.value.size() + item.key.size() + 2 * item.lane.size();
    if (item.kind == move) {
      logs[item.run].push_back(item.move);
      if (item.own_run) sure.insert(item.run);
      bytes += encode(item.move).size();
    } else if (item.kind == put) {
      operations.push_back(txn::put(mirror.prefix + item.key, item.value, lease_));
    } else if (item.kind == erase) {
      operations.push_back(txn::erase(mirror.prefix + item.key));

    } else if (item.kind == clean && cleaned.insert(item.run).second) {
      operations.push_back(txn::erase(mirror.prefix + "run/" + item.lane + "/" + item.run));
      operations.push_back(txn::erase(mirror.prefix + "log/" + item.run + "/", true));
    }
    const std::size_t added = item.bound != nullptr && !formed.contains(item.lane)
                                  ? add_run(item, mirror, operations)
                                  : 0;
    if (added > 0) formed.insert(item.lane);
    bytes += added;
  }
  for (const auto& [run, moves] : logs) {
    if (mirror.runs.contains(run) && !cleaned.contains(run))
      operations.push_back(log_entry(mirror, run,
                                     std::to_string(incarnation_) + "-" + std::to_string(batch),
                                     moves, sure.contains(run)));
  }
  if (sent_ == items_.size()) due_ = never;
  return operations;
}

// It takes effect only if the lane is as this node last saw it.
std::size_t Outbox::add_run(const Item& item, const Mirror& mirror, Json& operations) const {
  std::vector<const Waiting*> cast = mirror.next_cast(item.lane, item.bound->shape);
  const Waiting* const newcomer = item.waiting ? &*item.waiting : nullptr;
  if (newcomer != nullptr && std::exchange(cast[newcomer->role], newcomer) != nullptr) return 0;
  if (mirror.is_busy(item.lane) || std::ranges::count(cast, nullptr) > 0) return 0;
  const std::string lane = mirror.prefix + "run/" + item.lane + "/";
  Json conditions = Json::array({txn::none_created_after(lane, mirror.revision)});
  RunRecord record{item.bound->shape, cast[0]->key, {}};
  for (const Waiting* waiting : cast) {
    record.cast.push_back(waiting->player);
    if (waiting != newcomer)
      conditions.push_back(txn::exists(mirror.prefix + "wait/" + waiting->player.ticket));
  }
  const std::string value = pack(record);
  operations.push_back(txn::only_if(
      std::move(conditions),
      Json::array({txn::put(lane + std::to_string(incarnation_) + "-" + std::to_string(item.number),
                            value)})));
  return value.size();
}

std::vector<std::string> Outbox::confirm(std::int64_t batch) {
  std::vector<std::string> tickets;
  for (; sent_ > 0 && items_.front().batch <= batch; --sent_, items_.pop_front()) {
    if (!items_.front().ticket.empty()) tickets.push_back(std::move(items_.front().ticket));
  }
  return tickets;
}

}  // namespace troupe::cluster::detail
