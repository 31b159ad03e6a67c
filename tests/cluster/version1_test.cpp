// Each folder in version1/ has the two stores and the keys that the first release left when its
// payer, or both its nodes, were killed in a transfer; and in `books`, what that release settled
// them to.

#include <openssl/evp.h>

#include <nlohmann/json.hpp>

#include "cluster/two_nodes.hpp"

namespace {

using namespace support;

std::string from_base64(const std::string& text) {
  std::string bytes(text.size() / 4 * 3, '\0');
  EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                  reinterpret_cast<const unsigned char*>(text.data()),
                  static_cast<int>(text.size()));
  bytes.resize(bytes.size() - static_cast<std::size_t>(std::ranges::count(text, '=')));
  return bytes;
}

// In their order, and up to the revision that their own etcd had reached.
void restore_keys(const EtcdServers& etcd, const std::string& dump) {
  const auto old = nlohmann::json::parse(dump);
  std::multimap<std::int64_t, nlohmann::json> in_order;
  for (const nlohmann::json& entry : old["kvs"]) in_order.emplace(entry["mod_revision"], entry);
  const std::string endpoint = "--endpoints=http://127.0.0.1:" + std::to_string(etcd.ports[0]);
  for (const auto& [revision, entry] : in_order) {
    Process etcdctl{{"etcdctl", endpoint, "put", from_base64(entry["key"])}};
    etcdctl.write(from_base64(entry["value"]));
    etcdctl.close_input();
    ASSERT_EQ(etcdctl.finish().status, 0);
  }
}

std::string books_of(const std::string& name, const std::string& store, const Access& access) {
  Process bank{{std::string{PROGRAMS} + "/bank_node", name, store, "bank", access.endpoints[0]}};
  bank.write("books\n");
  bank.close_input();
  const Process::Result result = bank.finish();
  return result.out + result.err;
}

// Runs are named by revisions, and one from the future is refused.
void advance_revision(const Access& access) {
  Node node{access, {.name = "a", .lease = 20s}};
  const Sides sides = bind_both(node, node, pair(idle, idle));
  for (int run = 0; run < 300; ++run) static_cast<void>(play_both(sides));
}

TEST(Version1, WhatTheFirstReleaseLeftPreparedSettlesAsItWouldHaveThere) {
  EtcdServers etcd;
  const Access access{etcd.access().endpoints, "bank"};
  const std::filesystem::path cases = CHECKOUT "/tests/cluster/version1";
  const Scratch early;
  std::filesystem::copy(cases / "committed-after-nesting", early.path(""));
  EXPECT_THAT(books_of("payer", early.path("payer.db"), access),
              testing::HasSubstr("so it is another or has lost data"));
  advance_revision(etcd.access());

  int settled = 0;
  for (const auto& entry : std::filesystem::directory_iterator{cases}) {
    const std::filesystem::path& folder = entry.path();
    SCOPED_TRACE(folder);
    const Scratch scratch;
    std::filesystem::copy(folder, scratch.path(""));
    restore_keys(etcd, read_file(scratch.path("etcd.json")));
    EXPECT_EQ(books_of("payer", scratch.path("wrong.db"), access), "100 0\n");
    const std::string payer = books_of("payer", scratch.path("payer.db"), access);
    EXPECT_EQ(payer + books_of("payee", scratch.path("payee.db"), access),
              read_file(scratch.path("books")));
    EXPECT_THAT(troupe::cluster::status(access).problems, testing::IsEmpty());
    // One that knew the outcome but died before it could say so is all that may be left.
    static_cast<void>(troupe::cluster::retire(access, "payee"));
    EXPECT_EQ(etcd.control({"get", "--prefix", "troupe/bank/"}), "");
    ++settled;
  }
  EXPECT_GE(settled, 4);
}

// A move of that version, in the order of its fields: kind, run, member, epoch, number, amount,
// shielded, timed, channel, bytes and fault.
using OldMove = std::tuple<std::uint8_t, std::size_t, std::size_t, std::uint64_t, std::uint64_t,
                           std::uint64_t, bool, bool, std::string, std::string, std::optional<int>>;
enum class OldKind : std::uint8_t { stop = 6, done = 8, send = 10, receive = 11, cancel = 12 };

OldMove old_move(OldKind kind, std::size_t member, std::uint64_t time_of_vote = 0) {
  constexpr std::uint64_t epoch = 2;
  return {static_cast<std::uint8_t>(kind),
          0,
          member,
          epoch,
          0,
          time_of_vote,
          false,
          false,
          "values",
          "",
          {}};
}

// What the status says of a run of two nodes whose log holds these moves.
std::string state_after(const std::vector<OldMove>& moves) {
  using Texts = std::vector<std::string>;
  const std::tuple shape{std::string{"handover"}, std::uint64_t{0},  Texts{"giver", "taker"}, false,
                         std::vector<int>{},      std::vector<int>{}};
  const std::vector cast{std::tuple{std::string{"a"}, std::int64_t{1}, std::string{}},
                         std::tuple{std::string{"b"}, std::int64_t{2}, std::string{}}};
  const Access access = shared_etcd().access();
  const std::string version = troupe::detail::encode(std::uint64_t{1});
  plant(access, "run/lane/7",
        version + troupe::detail::encode(std::tuple{shape, std::string{}, cast}));
  plant(access, "log/7/1-1", version + troupe::detail::encode(moves));
  const troupe::cluster::Status status = troupe::cluster::status(access);
  EXPECT_THAT(status.problems, testing::IsEmpty());
  return status.runs.at(0).state;
}

TEST(Version1, OnlyAStageInWhichEveryNodeVotedAndNothingStalledHasCommitted) {
  using enum OldKind;
  using testing::StartsWith;
  const auto ending_after = [](std::vector<OldMove> moves, std::uint64_t second_vote = 9) {
    moves.insert(moves.end(),
                 {old_move(stop, 1), old_move(done, 0, 8), old_move(done, 1, second_vote)});
    return state_after(moves);
  };
  EXPECT_THAT(ending_after({old_move(stop, 0)}), StartsWith("committed"));
  EXPECT_THAT(ending_after({old_move(stop, 0)}, 0), StartsWith("undone"));
  EXPECT_THAT(ending_after({old_move(receive, 1), old_move(send, 0), old_move(stop, 0)}),
              StartsWith("committed"));
  EXPECT_THAT(ending_after({old_move(receive, 1), old_move(cancel, 1), old_move(stop, 0)}),
              StartsWith("committed"));
  // That release raised a deadlock as soon as the last role that could send had stopped.
  EXPECT_THAT(ending_after({old_move(receive, 1), old_move(stop, 0), old_move(cancel, 1)}),
              StartsWith("undone"));
}

}  // namespace
