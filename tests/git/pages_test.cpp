// Hosts that answer with something other than Git's protocol.

#include <httplib.h>

#include <string>
#include <thread>
#include <utility>

#include "tests/git/remote_fixture.hpp"

namespace tandem::detail {
namespace {

using RemotePages = RemoteGit;

/// A web server on a loopback port that answers every GET with one handler.
class PageServer {
 public:
  explicit PageServer(httplib::Server::Handler handler) {
    server_.Get(".*", std::move(handler));
    // The default options would let two servers share a port.
    server_.set_socket_options([](auto) {});
    url_ = concat("http://127.0.0.1:", server_.bind_to_any_port("127.0.0.1"), "/config.git");
    listener_ = std::jthread([this] { server_.listen_after_bind(); });
    // Wait until the server is running, because stop() does nothing before then.
    const auto deadline = patient.deadline();
    while (!server_.is_running() && !deadline.over()) std::this_thread::yield();
  }
  PageServer(const PageServer&) = delete;
  PageServer& operator=(const PageServer&) = delete;
  ~PageServer() { server_.stop(); }

  [[nodiscard]] const std::string& url() const { return url_; }

 private:
  httplib::Server server_;
  std::string url_;
  std::jthread listener_;
};

TEST_F(RemotePages, APageIsNotTakenForARepositoryWithNoRefs) {
  const auto first = start();
  const auto mine = write(first, "mine");
  for (const std::string page : {"", "<p>Back soon</p>", "<html>\n<p>Back soon</p>\n</html>\n"}) {
    SCOPED_TRACE(page);
    const PageServer host(
        [&](const auto&, auto& response) { response.set_content(page, "text/html"); });
    const UserGitConfig detour;
    detour.add(concat("url.", host.url(), ".insteadOf"), url);
    EXPECT_THROW((void)remote.read_since(main_ref, first, patient), Unavailable);
    EXPECT_THROW((void)remote.read("refs/heads/unknown", patient), Unavailable);
    EXPECT_THROW((void)remote.list("refs/heads/", patient), Unavailable);
    EXPECT_THROW((void)remote.default_branch(patient), Unavailable);
    EXPECT_THROW((void)remote.expand("0123456", patient), Unavailable);
    EXPECT_THROW((void)remote.obtain(Oid::of_blob("unwritten"), "", patient), Unavailable);
    EXPECT_THROW((void)remote.move(main_ref, first, mine, patient), Unavailable);
    EXPECT_EQ(remote.peek(main_ref), first);
  }
}

TEST_F(RemotePages, CredentialsAreWithheldFromTheHostThatARedirectLeadsTo) {
  const PageServer moved([&](const auto& request, auto& response) {
    response.set_redirect(server.url(request.target.substr(1)), 301);
  });
  auto& redirected = node.repositories.open(moved.url());
  EXPECT_THAT(message_of<Rejected>([&] { (void)redirected.read(main_ref, patient); }),
              HasSubstr("withheld from " + url.substr(0, url.rfind('/'))));
}

}  // namespace
}  // namespace tandem::detail
