#include <optional>

#include "tests/failover/fixture.hpp"
#include "tests/support/tcp_proxy.hpp"

namespace tandem::test {
namespace {

using MovingPrimary = Replicated;

TEST_F(MovingPrimary, ANodeLeavesAPrimaryThatFallsSilent) {
  TcpProxy link(primary.port());
  auto options = options_for(url_of_ports(link.port(), standby.port()));
  options.timeout = 2s;
  std::optional<Node> node;
  retry_while_unavailable([&] { node.emplace(options); });
  link.go_silent();
  standby.promote();
  retry_while_unavailable([&] { node->raise_one<SqlCounter>(); });
  EXPECT_EQ(Node(options_for(standby.url())).counts(), Counts(1, 2));
}

TEST_F(MovingPrimary, AnAddressThatLeadsToAStandbyForAWhileIsUnavailableMeanwhile) {
  TcpProxy address(primary.port());
  const Node node(options_for(primary.through(address.port(), primary.url())));
  node.raise();
  address.redirect(standby.port());
  primary.restart();
  EXPECT_THAT([&] { node.raise(); }, ThrowsMessage<Unavailable>(HasSubstr("read-only")));
  address.redirect(primary.port());
  node.raise();
  EXPECT_EQ(node.counts(), Counts(3, 3));
}

class Hosts : public ::testing::Test {
 protected:
  Hosts() { create_counters(url, folder); }

  [[nodiscard]] std::string with_first_host(int port) const {
    auto both = url;
    return both.insert(both.find('@') + 1, concat("127.0.0.1:", port, ","));
  }
  void set_read_only(const std::string& value) const {
    server.execute("ALTER SYSTEM SET default_transaction_read_only = " + value);
    server.execute("SELECT pg_reload_conf()");
    poll_until([&] { return server.value_of("SHOW default_transaction_read_only") == value; });
  }

  PostgresServer& server = PostgresServer::shared();
  TempDir folder;
  std::string url = server.fresh_url();
};

TEST_F(Hosts, ASilentFirstHostIsPassedOver) {
  TcpProxy silent(server.port());
  silent.go_silent();
  for (const auto* setting : {"", "&connect_timeout=2"}) {
    SCOPED_TRACE(setting);
    retry_while_unavailable(
        [&] { Node(options_for(with_first_host(silent.port()) + setting)).raise(); });
  }
  EXPECT_EQ(Node(options_for(url)).counts(), Counts(3, 3));
}

TEST_F(Hosts, SilenceOfEveryHostIsUnavailable) {
  TcpProxy silent(server.port());
  silent.go_silent();
  auto options = options_for(server.through(silent.port(), with_first_host(silent.port())));
  options.timeout = 200ms;
  EXPECT_THAT([&] { const Node node(options); },
              ThrowsMessage<Unavailable>(HasSubstr("timed out")));
}

TEST_F(Hosts, AWrongPasswordIsRejectedThoughAnotherHostIsDown) {
  const int closed_port = TcpProxy(server.port()).port();
  EXPECT_THROW(Node(options_for(with_first_host(closed_port) + "&password=wrong")), Rejected);
}

TEST_F(Hosts, APortListOfTheWrongLengthIsAUsageError) {
  EXPECT_THAT(
      [&] {
        const Node node(options_for(concat(url, "&port=", server.port(), ",", server.port())));
      },
      ThrowsMessage<UsageError>(HasSubstr("differ in number")));
}

TEST_F(Hosts, AServerThatIsSetReadOnlyServesReadsAndLaterWritesAgain) {
  const Node node(options_for(url));
  node.raise();
  {
    // Make the server read-only after the claim is recorded, so that a write is refused in the
    // middle of the commit.
    const Hook hook(node, Step::claimed, [&] { set_read_only("on"); });
    EXPECT_THAT([&] { node.raise(web_at(), {.timeout = 5s}); },
                ThrowsMessage<Unavailable>(HasSubstr("read-only")));
  }
  EXPECT_THROW(node.raise_one<SqlCounter>(), Unavailable);
  EXPECT_EQ(node.counts(), Counts(2, 2));
  set_read_only("off");
  node.raise();
  EXPECT_EQ(node.counts(), Counts(3, 3));
}

}  // namespace
}  // namespace tandem::test
