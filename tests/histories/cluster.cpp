#include "tests/histories/cluster.hpp"

#include <gtest/gtest.h>

#include <csignal>

#include "support/strings.hpp"
#include "tests/support/daemon.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {

Cluster::Cluster(Backend backend, Isolation isolation, unsigned seed) : random_(seed) {
  if (backend.sql == Sql::postgres) {
    primary_ = std::make_unique<PostgresServer>();
    add_standby();
    options_.database = primary_->through(proxy_.emplace(primary_->port()).port(), primary_->url());
  }
  if (backend.place == Place::remote) {
    server_.emplace().create("lists");
    repository_ = server_->path("lists");
  }
  create_projects();
  checkout_.emplace(repository_);
  clients_.emplace(options_.database, folder_.path(), isolation, seed);
}

void Cluster::add_standby() {
  standby_ = std::make_unique<PostgresServer>(PostgresOptions{.standby_of = primary_.get()});
  primary_->execute("ALTER SYSTEM SET synchronous_standby_names = '*'");
  primary_->execute("SELECT pg_reload_conf()");
  wait_for("a synchronous standby", [&] {
    return primary_->value_of("SELECT sync_state FROM pg_stat_replication") == "sync";
  });
  // Commits wait for the standby only once PostgreSQL's checkpointer has read the setting too.
  primary_->execute("CHECKPOINT");
}

void Cluster::create_projects() {
  const ListStore store(options_);
  const auto location = server_ ? server_->url("lists") : repository_.string();
  const auto projects = store.storage.projects();
  projects.create({"lists", "rows"});
  projects.create({"lists", "yaml"},
                  {.repository = location, .folder = "yaml", .format = FileFormat::yaml});
  projects.create({"lists", "json"}, {.repository = location, .folder = "json"});
  const auto scope = store.storage.scope().push({"lists", "json"});
  store.storage.branches().create("side");
}

void Cluster::linger(int most_milliseconds) {
  std::this_thread::sleep_for(
      std::chrono::milliseconds(std::uniform_int_distribution(1, most_milliseconds)(random_)));
}

void Cluster::await_commits(int count) {
  const int goal = clients_->committed() + count;
  wait_for("more units to commit", [&] { return clients_->committed() >= goal; });
}

// The person edits whatever the branch has, which may be the commit of a unit that will fail.
void Cluster::push_by_hand() {
  const auto key = clients_->recent_file();
  if (!key) return;
  const auto& place = place_of(*key);
  const auto file = detail::concat(place.project, "/lists/", *key, '.', place.project);
  const auto try_to_push = [&](int value) {
    checkout_->git({"fetch", "--quiet", "origin", place.ref});
    checkout_->git({"checkout", "--quiet", "--detach", "FETCH_HEAD"});
    auto text = checkout_->read(file);
    if (place.project == "yaml") {
      text += detail::concat("  - ", value, " # by hand\n");
    } else {
      text.insert(text.find_last_of("0123456789") + 1, detail::concat(", ", value));
    }
    checkout_->write(file, text);
    checkout_->git({"commit", "--quiet", "--all", "--message", "Append by hand"});
    return try_git(checkout_->path(), {"push", "origin", "HEAD:" + place.ref}).status == 0;
  };
  // A person cannot outrun the nodes, so they are stopped if the first tries fail.
  bool pushed = false;
  for (int tries = 0; tries < 4 && !pushed; ++tries) {
    for (std::size_t node = 0; tries >= 2 && node < Clients::nodes; ++node)
      clients_->signal(node, SIGSTOP);
    clients_->append_by_hand(*key, [&](int value) { return pushed = try_to_push(value); });
    for (std::size_t node = 0; node < Clients::nodes; ++node) clients_->signal(node, SIGCONT);
  }
}

void Cluster::fail_over() {
  // This commit returns only once the standby is connected, and has all that readers have seen
  // since the primary last restarted.
  primary_->execute("SELECT pg_logical_emit_message(true, 'test', '')");
  primary_->stop(PostgresServer::Shutdown::crash);
  standby_->execute("ALTER SYSTEM RESET synchronous_standby_names");
  standby_->execute("SELECT pg_reload_conf()");
  proxy_->redirect(standby_->port());
  standby_->promote();
  primary_ = std::move(standby_);
  add_standby();
}

Cluster::Faults Cluster::database_faults() {
  return {{"database restarts", [this] { primary_->restart(); }},
          {"database crashes", [this] { primary_->restart(PostgresServer::Shutdown::crash); }},
          {"failovers", [this] { fail_over(); }},
          {"lost replies to COMMIT", [this] { proxy_->drop_reply_to("COMMIT"); }},
          {"lost COMMITs", [this] { proxy_->drop_request("COMMIT"); }}};
}

Cluster::Faults Cluster::git_server_faults() {
  const auto for_a_while = [this](GitServer::Mode mode) {
    server_->set_mode(mode);
    linger(500);
    server_->set_mode(GitServer::Mode::up);
  };
  return {{"Git outages", [=] { for_a_while(GitServer::Mode::down); }},
          {"Git silences", [=] { for_a_while(GitServer::Mode::silent); }},
          {"empty pages for Git's answer",
           [this] {
             server_->intercept([](const auto&) { return GitServer::Reply(); });
             linger(300);
             server_->intercept(nullptr);
           }},
          {"lost replies to a push", [this] { server_->drop_next_push_reply(); }},
          {"pushes applied but refused", [this] { server_->replace_next_push_reply({403, "no"}); }},
          {"pushes applied twice", [this] { server_->repeat_next_push(); }},
          {"late pushes", [this] {
             server_->hold_next_push();
             server_->wait_until_push_is_held();
             // The nodes' timeout is two seconds.
             linger(3000);
             server_->release_push();
           }}};
}

Cluster::Faults Cluster::faults() {
  const auto any_node = [this] { return random_() % Clients::nodes; };
  Faults all{{"pauses",
              [=, this] {
                const auto node = any_node();
                clients_->signal(node, SIGSTOP);
                linger(random_() % 8 == 0 ? 3000 : 200);
                clients_->signal(node, SIGCONT);
              }},
             {"pushes by hand", [this] { push_by_hand(); }},
             {"runs of git gc", [this] { try_git(repository_, {"gc", "--quiet"}); }},
             {"runs of upkeep", [this] {
                try {
                  ListStore(options_).storage.run_upkeep();
                } catch (const Unavailable&) {  // NOLINT(*-empty-catch): it may meet a fault too.
                }
              }}};
  all.insert(all.end(), 3, {"kills after a push", [this] { clients_->doom_a_node(); }});
  all.insert(all.end(), 3,
             {"kills at random", [=, this] { clients_->signal(any_node(), SIGKILL); }});
  if (primary_) std::ranges::move(database_faults(), std::back_inserter(all));
  if (server_) std::ranges::move(git_server_faults(), std::back_inserter(all));
  return all;
}

int Cluster::commits_with(const std::string& pattern) const {
  return std::stoi(git(repository_, {"rev-list", "--count", "--grep=" + pattern, "main", "side"}));
}

History Cluster::finish() {
  History history{clients_->finish()};
  // A fault that was set for the next request may still be waiting for it.
  wait_for("a last repair", [&] {
    try {
      const ListStore store(options_);
      store.storage.recover();
      history.final_lists = store.read_all();
      for (const auto& branch : store.storage.status()) {
        EXPECT_FALSE(branch.claimed);
        EXPECT_EQ(git_line(repository_, {"rev-parse", branch.branch}), branch.head);
      }
      return true;
    } catch (const Unavailable&) {
      return false;
    }
  });
  git(repository_, {"fsck", "--strict"});
  return history;
}

}  // namespace tandem::test
