// No lookup here leaves the process: this file replaces getaddrinfo, and answers for the names
// under .invalid itself.

#include <dlfcn.h>
#include <netdb.h>

#include <atomic>

#include "tests/failover/fixture.hpp"

namespace {

std::atomic<bool> name_server_is_silent = false;
std::atomic<int> silent_lookups = 0;

}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int getaddrinfo(const char* name, const char* service, const addrinfo* hints,
                           addrinfo** found) {
  const auto real = reinterpret_cast<decltype(&getaddrinfo)>(::dlsym(RTLD_NEXT, "getaddrinfo"));
  const std::string_view text = name == nullptr ? "" : name;
  if (!text.ends_with(".invalid") || (hints != nullptr && (hints->ai_flags & AI_NUMERICHOST) != 0))
    return real(name, service, hints, found);
  if (text == "unknown.invalid") return EAI_NONAME;
  if (text == "slow.invalid") {
    ++silent_lookups;
    name_server_is_silent.wait(true);
  }
  return real("127.0.0.1", service, hints, found);
}

namespace tandem::test {
namespace {

class NameLookups : public ::testing::Test {
 protected:
  NameLookups() {
    name_server_is_silent = true;
    silent_lookups = 0;
  }
  void TearDown() override { answer(); }

  static void answer() {
    name_server_is_silent = false;
    name_server_is_silent.notify_all();
  }
  void open(const std::vector<std::string>& names, std::chrono::milliseconds timeout) const {
    auto options = options_for(url);
    options.database.replace(url.find("127.0.0.1"), 9,
                             detail::join(names, concat(':', server.port(), ',')));
    options.timeout = timeout;
    const Node node(options);
  }

  PostgresServer& server = PostgresServer::shared();
  std::string url = server.fresh_url();
};

TEST_F(NameLookups, EndAtTheTimeoutAndDoNotPileUp) {
  for (int i = 0; i < 3; ++i) {
    EXPECT_THAT([&] { open({"slow.invalid"}, 100ms); },
                ThrowsMessage<Unavailable>(HasSubstr("lookup of the host name \"slow.invalid\"")));
  }
  EXPECT_LE(silent_lookups, 1);
  answer();
  EXPECT_NO_THROW(open({"slow.invalid"}, 30s));
}

TEST_F(NameLookups, ANameWithNoAnswerDoesNotHideTheOtherHosts) {
  EXPECT_THAT([&] { open({"unknown.invalid"}, 30s); },
              ThrowsMessage<Unavailable>(HasSubstr("cannot look up \"unknown.invalid\"")));
  retry_while_unavailable([&] { open({"unknown.invalid", "slow.invalid", "known.invalid"}, 2s); });
}

}  // namespace
}  // namespace tandem::test
