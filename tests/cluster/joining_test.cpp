#include "cluster/rig/proxy.hpp"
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
  EXPECT_THROW((Node{good, {.name = "a", .run_timeout = 199ms}}), troupe::UsageError);
  EXPECT_THROW((Node{good, {.name = "a", .run_timeout = 6s}}), troupe::UsageError);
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

TEST(Joining, PutsTheNodesAndTheirRunInASnapshotAndInTheMetrics) {
  const Access access = shared_etcd().access();
  Node first{access, {.name = "a"}};
  Node second{access, {.name = "b"}};
  troupe::Snapshot snapshot;
  const auto look = [&](Act&) { snapshot = troupe::take_snapshot(); };
  EXPECT_EQ(play_both(bind_both(first, second, pair(idle, look))), "normal");
  ASSERT_EQ(snapshot.nodes.size(), 2);
  EXPECT_TRUE(snapshot.nodes[1].is_joined);
  EXPECT_THAT(snapshot.nodes[1].members, testing::ElementsAre("a", "b"));
  const auto has_remote_giver = [](const troupe::Snapshot::Run& run) {
    return run.roles.at(0).node == "a";
  };
  EXPECT_EQ(std::ranges::count_if(snapshot.runs, has_remote_giver), 1);
  EXPECT_THAT(troupe::Metrics{}.prometheus_text(),
              HasSubstr("troupe_cluster_joined{node=\"b\"} 1\n"));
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

TEST(Records, ANodeOfAnotherProtocolVersionIsRefusedByName) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  plant(access, "node/newer", troupe::detail::encode(std::uint64_t{3}));
  EXPECT_THAT(
      refusal(access),
      HasSubstr(
          R"(cannot join the node "newer": it has protocol version 3, but this Troupe has version 2)"));
}

TEST(Records, OneThatIsMalformedOrOversizedIsReportedAndLeftWhereItIs) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  Node node{access, {.name = "a", .lease = 20s}};
  const std::string version = troupe::detail::encode(std::uint64_t{2});
  for (const char* key : {"node/x", "node/x/1", "play/78/entry/1", "play/78/state/1", "stray"})
    plant(access, key, version + "\xff\xff\xff");
  plant(access, "too-large", std::string(1'100'000, 'x'));
  EXPECT_EQ(play_both(bind_both(node, node, pair(idle, idle))), "normal");
  const std::vector<std::string> problems = troupe::cluster::status(access).problems;
  ASSERT_EQ(problems.size(), 6U);
  EXPECT_THAT(problems[2], HasSubstr("entry/1\" is ignored: it is malformed"));
  EXPECT_THAT(problems[5], HasSubstr("it has 1100000 bytes; the limit is 1 MiB"));
}

// "handover" in hexadecimal.
const std::string handover_log = "play/68616e646f766572/";

TEST(Records, JunkInALogIsIgnoredByEveryNode) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  Node a{access, {.name = "a", .lease = 20s}};
  Node b{access, {.name = "b", .lease = 20s}};
  const auto litter = [&](Act&) { plant(access, handover_log + "entry/1/1", "junk"); };
  EXPECT_EQ(play_both(bind_both(a, b, pair(litter, idle))), "normal");
  EXPECT_EQ(troupe::cluster::status(access).problems.size(), 1U);
}

TEST(Records, DeletingALogAbortsItsRunsOnEveryNodeAndTheNextRunWorks) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  Node a{access, {.name = "a", .lease = 20s}};
  Node b{access, {.name = "b", .lease = 20s}};
  Atomic<int> count{0};
  troupe::Semaphore counted{false};
  bool vandal = true;
  const auto give = [&](Act& act) {
    add_to(count)(act);
    counted.release();
    if (vandal) stay(act);
  };
  const auto take = [&](Act& act) {
    counted.acquire();
    if (!vandal) return;
    shared_etcd().control({"del", "--prefix", "troupe/" + access.name_space + "/" + handover_log});
    stay(act);
  };
  const Sides sides = bind_both(a, b, pair(give, take));
  EXPECT_EQ(play_both(sides), "aborted on player_lost");
  ASSERT_TRUE(a.wait_until_joined(20s) && b.wait_until_joined(20s));
  vandal = false;
  EXPECT_EQ(play_both(sides), "normal");
  EXPECT_EQ(count.get(), 1);
}

TEST(Records, ANodeJoinsALargeNamespaceOverASlowLink) {
  const Access access = shared_etcd().access();
  const CapturedLog quiet;
  // Pages grow while the records are small, so the large ones then come all at once.
  for (int record = 0; record < 40; ++record) {
    plant(access, "early/" + std::to_string(record), "x");
    plant(access, "late/" + std::to_string(record), std::string(500'000, 'x'));
  }
  Proxy proxy{shared_etcd().ports};
  proxy.throttle(100'000'000 / 8);
  Access distant = access;
  distant.endpoints = proxy.endpoints;
  Node node{distant, {.name = "a", .lease = 60s}};  // A sanitizer takes seconds to decode a page.
  EXPECT_EQ(play_both(bind_both(node, node, pair(idle, idle))), "normal");
  EXPECT_EQ(troupe::cluster::status(access).problems.size(), 80U);
}

TEST(Joining, NamesAnEtcdWhoseGatewayIsOff) {
  EtcdServers etcd{1, {"--enable-grpc-gateway=false"}};
  Access access = etcd.access();
  access.patience = 1h;
  EXPECT_THAT(refusal(access), HasSubstr("start it with --enable-grpc-gateway"));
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

// A self-signed certificate for 127.0.0.1.
struct Identity {
  explicit Identity(const std::string& subject) {
    const Process::Result made =
        run_program({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                     "ec_paramgen_curve:P-256", "-nodes", "-keyout", key, "-out", certificate,
                     "-subj", subject, "-addext", "subjectAltName=IP:127.0.0.1"});
    EXPECT_EQ(made.status, 0) << made.err;
  }
  [[nodiscard]] EtcdServers serve() const {
    return EtcdServers{
        1,
        {"--client-cert-auth", "--trusted-ca-file=" + certificate, "--bcrypt-cost=4"},
        scratch.write("both.pem", read_file(key) + read_file(certificate))};
  }
  void present_in(Access& access) const {
    access.certificate = certificate;
    access.private_key = key;
  }

  Scratch scratch;
  std::string key = scratch.path("key.pem");
  std::string certificate = scratch.path("certificate.pem");
};

// With this patience, a test that does not get its answer at once never ends.
Access patient_access(EtcdServers& etcd) {
  Access access = etcd.access();
  access.patience = 1h;
  return access;
}

TEST(Security, ACertificateMustBeTrustedAndMustNameTheHost) {
  const Identity identity{"/CN=etcd"};
  EtcdServers etcd = identity.serve();
  Access access = patient_access(etcd);
  EXPECT_THAT(refusal(access), HasSubstr("its certificate is refused: self-signed certificate"));
  access.authority = identity.scratch.path("absent.pem");
  EXPECT_THAT(refusal(access), HasSubstr("cannot use the file"));
  access.authority = identity.certificate;
  identity.present_in(access);
  Node node{access, {.name = "a"}};
  EXPECT_EQ(play_both(bind_both(node, node, pair(idle, idle))), "normal");
  access.endpoints = {"https://localhost:" + std::to_string(etcd.ports[0])};
  EXPECT_THAT(refusal(access, "b"), HasSubstr("hostname mismatch"));
}

TEST(Security, WhatIsWrongWithTheClientsCertificateIsNamedAtOnce) {
  const Identity identity{"/CN=etcd"};
  EtcdServers etcd = identity.serve();
  Access access = patient_access(etcd);
  access.authority = identity.certificate;
  EXPECT_THAT(refusal(access), HasSubstr("it wants a client certificate that it trusts"));
  const Identity stranger{"/CN=stranger"};
  stranger.present_in(access);
  EXPECT_THAT(refusal(access), HasSubstr("it wants a client certificate that it trusts"));

  identity.present_in(access);
  access.private_key = identity.scratch.path("encrypted.pem");
  ASSERT_EQ(run_program({"openssl", "pkey", "-in", identity.key, "-aes128", "-passout",
                         "pass:secret", "-out", access.private_key})
                .status,
            0);
  EXPECT_THAT(refusal(access), HasSubstr("the key is encrypted"));

  identity.present_in(access);
  const auto control = [&](std::vector<std::string> arguments) {
    arguments.insert(arguments.end(), {"--cacert=" + identity.certificate,
                                       "--cert=" + identity.certificate, "--key=" + identity.key});
    etcd.control(arguments);
  };
  control({"user", "add", "root:opensesame"});
  control({"user", "grant-role", "root", "root"});
  control({"auth", "enable"});
  EXPECT_THAT(refusal(access), HasSubstr("takes no client certificate that has a Common Name"));
}

}  // namespace
