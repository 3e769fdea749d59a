#include "tests/transports/fixture.hpp"

#include <array>
#include <cstddef>
#include <nlohmann/json.hpp>

#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

std::optional<GitServer::Reply> web_reply(Condition condition) {
  switch (condition) {
    case Condition::up:
      break;
    case Condition::down:
      return GitServer::Reply{503};
    case Condition::maintenance_page:
      return GitServer::Reply{200, "<p>Down for maintenance</p>", "text/html"};
    case Condition::empty_reply:
      return GitServer::Reply{200};
    case Condition::no_access:
      return GitServer::Reply{404, "Repository not found"};
  }
  return std::nullopt;
}

const char* ssh_gate(Condition condition) {
  if (condition == Condition::maintenance_page) return "echo Down for maintenance; exit 0";
  if (condition == Condition::no_access) return "echo 'ERROR: Repository not found.' >&2; exit 1";
  return condition == Condition::empty_reply ? "exit 0" : "";
}

const char* daemon_gate(Condition condition) {
  if (condition == Condition::maintenance_page) return "echo Down for maintenance; exit 1";
  if (condition == Condition::no_access) return "exit 1";
  // The hook's parent is the process that serves this one connection.
  return condition == Condition::empty_reply ? "kill $PPID; exit 1" : "";
}

}  // namespace

std::ostream& operator<<(std::ostream& out, Scheme scheme) {
  constexpr std::array names{"http", "https", "ssh", "git"};
  return out << names.at(static_cast<std::size_t>(scheme));
}

Host::Host(Scheme scheme, const GitAccount& account) {
  switch (scheme) {
    case Scheme::http:
      web_.emplace();
      break;
    case Scheme::https:
      web_.emplace(&certificate_.emplace());
      account.configure("http." + url("") + ".sslCAInfo", certificate_->authority());
      break;
    case Scheme::ssh:
      gated_ = &ssh_.emplace(account);
      break;
    case Scheme::git:
      gated_ = &daemon_.emplace();
      break;
  }
  // A keep-alive to a client that has gone would end a push that a hook is holding.
  write_file(path("gitconfig"), "[receive]\nkeepAlive = 0\nautoGc = false\n");
}

std::string Host::url(const std::string& name) const {
  return web_ ? web_->url(name) : gated_->url(name);
}

std::filesystem::path Host::path(const std::string& name) const {
  return web_ ? web_->path(name) : gated_->path(name);
}

std::string Host::create(const std::string& name, std::vector<std::string> options) const {
  options.insert(options.begin(), {"init", "--quiet", "--bare", "--template=", name});
  git(path(""), options);
  return url(name);
}

void Host::set(Condition condition) {
  if (web_) {
    web_->intercept([condition](const auto&) { return web_reply(condition); });
  } else if (condition == Condition::down) {
    gated_->stop();
  } else {
    gated_->set_gate(ssh_ ? ssh_gate(condition) : daemon_gate(condition));
    gated_->start();
  }
}

AnyScheme::AnyScheme()
    : host(GetParam(), account),
      url(host.create("web.git")),
      origin(host.path("web.git")),
      options(world.options()),
      node(options) {
  // Fill the repository directly on disk, through another store, which saves each test two pushes.
  World elsewhere;
  const PairNode author(elsewhere.options());
  author.storage.projects().create(PairNode::project, {.repository = origin});
  author.write(1);

  node.storage.projects().create(PairNode::project, {.repository = url});
  node.storage.executor().run([this] { node.rows.put({"n", 1}); });
}

std::string AnyScheme::on_server(const std::vector<std::string>& arguments) const {
  return git_line(origin, arguments);
}

std::string AnyScheme::tip(const std::string& branch) const {
  return on_server({"for-each-ref", "--format=%(objectname)", "refs/heads/" + branch});
}

int AnyScheme::value_on_server(const std::string& branch) const {
  return nlohmann::json::parse(git(origin, {"show", branch + ":files/n.json"})).at("value");
}

std::string AnyScheme::push_by_hand(int value, const std::string& branch) const {
  const auto ref = "refs/heads/" + branch;
  const auto file = "{\"value\": " + std::to_string(value) + "}\n";
  git(origin, {"fast-import", "--quiet"},
      "commit " + ref + "\ncommitter Ann <ann@example.com> 1700000000 +0000\ndata 4\nEdit\nfrom " +
          ref + "^0\nM 644 inline files/n.json\ndata " + std::to_string(file.size()) + "\n" + file);
  return tip(branch);
}

void AnyScheme::install_hook(const std::string& name, const std::string& commands) const {
  write_script(origin / "hooks" / name, commands);
}

void AnyScheme::on_next_branch_update(const std::string& commands) const {
  install_hook("update", "case $1 in refs/heads/*) rm \"$0\" ;; *) exit 0 ;; esac\n" + commands);
}

std::string AnyScheme::try_write(int value, const std::string& ref) const {
  return outcome_of([&] { node.write(value, ref); });
}

std::string AnyScheme::try_read(const std::string& ref) const {
  return outcome_of([&] { (void)node.read(ref); });
}

std::string AnyScheme::try_refresh() const {
  return outcome_of([&] { node.refresh(); });
}

void AnyScheme::expect_settled_at(int value, const std::string& branch) const {
  node.storage.recover();
  EXPECT_EQ(node.read(branch), both(value));
  EXPECT_EQ(value_on_server(branch), value);
  for (const auto& status : node.storage.status()) {
    EXPECT_FALSE(status.claimed) << status.branch;
    EXPECT_EQ(status.head, tip(status.branch)) << status.branch;
  }
}

INSTANTIATE_TEST_SUITE_P(Over, AnyScheme,
                         ::testing::Values(Scheme::http, Scheme::https, Scheme::ssh, Scheme::git),
                         ::testing::PrintToStringParamName());

}  // namespace tandem::test
