#include "cluster/two_nodes.hpp"
#include "support/captured_log.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using testing::Not;

std::string refusal(const Access& access, const std::string& name = "a") {
  return message_from<ClusterError>([&] { const Node node{access, {.name = name}}; });
}

TEST(Joining, RefusesBadOptionsBeforeItConnects) {
  const Access good = shared_etcd().access();
  for (const char* endpoint :
       {"127.0.0.1:1", "http://127.0.0.1", "http://127.0.0.1:99999", "http://a b:1", "http://:1"}) {
    EXPECT_THROW((Node{{{endpoint}}, {.name = "a"}}), troupe::UsageError) << endpoint;
  }
  EXPECT_THAT(message_from<troupe::UsageError>(
                  [] { const Node node{{{"http://me:secret@127.0.0.1:1"}}, {.name = "a"}}; }),
              Not(HasSubstr("secret")));
  EXPECT_THROW((Node{{}, {.name = "a"}}), troupe::UsageError);
  EXPECT_THROW((Node{good, {.name = "a/b"}}), troupe::UsageError);
  EXPECT_THROW((Node{{good.endpoints, ""}, {.name = "a"}}), troupe::UsageError);
  EXPECT_THROW((Node{good, {.name = "a", .lease = 1s}}), troupe::UsageError);
  EXPECT_THROW((Node{good, {.name = "a", .lock_timeout = troupe::Duration::forever()}}),
               troupe::UsageError);
}

TEST(Joining, NamesAnEndpointThatNeverAnswersAndGoesOnToOneThatDoes) {
  const auto [silent, port] = listen_anywhere();
  const std::string url = "http://127.0.0.1:" + std::to_string(port);
  EXPECT_THAT(refusal({.endpoints = {url}, .patience = 100ms}),
              HasSubstr("cannot reach etcd at " + url + " (Connection timed out)"));
  Access access = shared_etcd().access();
  access.endpoints.insert(access.endpoints.begin(), url);
  Node node{access, {.name = "a", .lease = 4s}};
  EXPECT_EQ(play_both(bind_both(node, node, pair(idle, idle))), "normal");
  close(silent);
}

TEST(Joining, RefusesANameInUseWithoutHarmToItsOwnerAndTakesOneThatHasBeenGivenUp) {
  const Access access = shared_etcd().access();
  std::optional<Node> node{std::in_place, access,
                           troupe::cluster::NodeOptions{.name = "a", .lease = 2s}};
  const Sides sides = bind_both(*node, *node, pair(idle, idle));
  EXPECT_THAT(refusal(access), HasSubstr(R"(another process has joined as the node "a")"));
  EXPECT_EQ(play_both(sides), "normal");
  node.reset();
  EXPECT_THAT(message_from<ClusterError>([&] { sides.giving.play(giver); }),
              HasSubstr("has left the cluster"));
  EXPECT_EQ(shared_etcd().control({"get", "--prefix", "troupe/" + access.name_space + "/"}), "");
  EXPECT_TRUE((Node{access, {.name = "a"}}.wait_until_joined(0s)));
}

// Writes a value that may hold any bytes.
void plant(const Access& access, const std::string& key, const std::string& value) {
  Process etcdctl{{"etcdctl", "--endpoints=" + access.endpoints[0], "put",
                   "troupe/" + access.name_space + "/" + key}};
  etcdctl.write(value);
  etcdctl.close_input();
  ASSERT_EQ(etcdctl.finish().status, 0);
}

TEST(Records, ANodeOfAnotherProtocolVersionIsRefusedByName) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  plant(access, "node/newer", troupe::detail::encode(std::uint64_t{2}));
  EXPECT_THAT(
      refusal(access),
      HasSubstr(
          R"(cannot join the node "newer": it has protocol version 2, but this Troupe has version 1)"));
}

TEST(Records, OneThatIsMalformedOrOversizedIsReportedAndLeftWhereItIs) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  Node node{access, {.name = "a", .lease = 20s}};
  const std::string version = troupe::detail::encode(std::uint64_t{1});
  for (const char* key : {"bound/x/1", "log/x/1", "node/x", "run/x/1", "wait/1"})
    plant(access, key, version + "\xff\xff\xff");
  plant(access, "wait/2", std::string(1'100'000, 'x'));
  EXPECT_EQ(play_both(bind_both(node, node, pair(idle, idle))), "normal");
  const std::vector<std::string> problems = troupe::cluster::status(access).problems;
  ASSERT_EQ(problems.size(), 6U);
  EXPECT_THAT(problems[4], HasSubstr("wait/1\" is ignored: it is malformed"));
  EXPECT_THAT(problems[5], HasSubstr("it has 1100000 bytes; the limit is 1 MiB"));
}

TEST(Records, ARunWhoseRecordsAreDamagedOrDeletedAbortsOnEveryNode) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  Node a{access, {.name = "a", .lease = 20s}};
  Node b{access, {.name = "b", .lease = 20s}};
  Atomic<int> count{0};
  troupe::Semaphore playing{false};
  const Sides sides =
      bind_both(a, b, pair(add_to(count), [&](Act& act) { playing.release(), stay(act); }));
  EXPECT_EQ(play_both(sides, {[&] {
                        playing.acquire(),
                            plant(access,
                                  "log/" + troupe::cluster::status(access).runs.at(0).id + "/x",
                                  "junk");
                      }}),
            "aborted on player_lost");
  EXPECT_EQ(play_both(sides, {[&] {
                        playing.acquire(),
                            shared_etcd().control(
                                {"del", "--prefix", "troupe/" + access.name_space + "/run/"});
                      }}),
            "aborted on player_lost");
  EXPECT_EQ(count.get(), 0);
}

TEST(Records, OneThatCastsAPlayerASecondTimeCutsItsNodeOffUntilItHasJoinedAgain) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  Node node{access, {.name = "a", .lease = 20s}};
  Atomic<bool> open{false};
  troupe::Semaphore tried{false};
  const Sides sides = bind_both(
      node, node, pair(idle, idle).guard(giver, [&] { return tried.release(), open.get(); }));
  const auto copy_the_run = [&] {
    tried.acquire();
    const std::string prefix = "troupe/" + access.name_space + "/";
    const std::string record = shared_etcd().control({"get", "--prefix", prefix + "run/"});
    const std::size_t key_end = record.find('\n');
    plant(access, record.substr(prefix.size(), key_end - prefix.size()) + "0",
          record.substr(key_end + 1, record.size() - key_end - 2));
  };
  EXPECT_EQ(play_both(sides, {copy_the_run}), "cut off");
  ASSERT_TRUE(node.wait_until_joined(20s));
  open.set(true);
  EXPECT_EQ(play_both(sides), "normal");
  EXPECT_TRUE(is_clean(access));
}

TEST(Security, APasswordIsCheckedRenewedWhenItsTokenExpiresAndNeverShown) {
  EtcdServers etcd{1, {"--bcrypt-cost=4", "--auth-token-ttl=1"}};
  etcd.control({"user", "add", "root:opensesame"});
  etcd.control({"user", "grant-role", "root", "root"});
  etcd.control({"auth", "enable"});
  Access access = etcd.access();
  EXPECT_THAT(refusal(access), HasSubstr("user name is empty"));
  access.user = "root";
  access.password = "hunter2";
  EXPECT_THAT(refusal(access),
              testing::AllOf(HasSubstr(R"(refuses the user "root")"),
                             HasSubstr("invalid user ID or password"), Not(HasSubstr("hunter2"))));
  access.password = "opensesame";
  Node node{access, {.name = "a", .lease = 20s}};
  const Sides sides = bind_both(node, node, pair(idle, idle));
  EXPECT_EQ(play_both(sides), "normal");
  etcd.control({"--user=root:opensesame", "auth", "disable"});  // This voids every token.
  etcd.control({"auth", "enable"});
  EXPECT_EQ(play_both(sides), "normal");
}

TEST(Security, ACertificateMustBeTrustedAndMustNameTheHost) {
  const Scratch scratch;
  const std::string key = scratch.path("key.pem");
  const std::string certificate = scratch.path("certificate.pem");
  ASSERT_EQ(run_program({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                         "ec_paramgen_curve:P-256", "-nodes", "-keyout", key, "-out", certificate,
                         "-subj", "/CN=etcd", "-addext", "subjectAltName=IP:127.0.0.1"})
                .status,
            0);
  EtcdServers etcd{1,
                   {"--client-cert-auth", "--trusted-ca-file=" + certificate},
                   scratch.write("both.pem", read_file(key) + read_file(certificate))};
  Access access = etcd.access();
  EXPECT_THAT(refusal(access), HasSubstr("its certificate is refused: self-signed certificate"));
  access.authority = scratch.path("absent.pem");
  EXPECT_THAT(refusal(access), HasSubstr("cannot use the file"));
  access.authority = certificate;
  access.patience = 300ms;  // It has no certificate of its own, and tries until then.
  EXPECT_THAT(refusal(access), HasSubstr("cannot reach etcd"));
  access.patience = 5s;
  access.certificate = certificate;
  access.private_key = key;
  Node node{access, {.name = "a"}};
  EXPECT_EQ(play_both(bind_both(node, node, pair(idle, idle))), "normal");
  access.endpoints = {"https://localhost:" + std::to_string(etcd.ports[0])};
  EXPECT_THAT(refusal(access, "b"), HasSubstr("hostname mismatch"));
}

}  // namespace
