#include <algorithm>
#include <thread>

#include "backends/git/location.hpp"
#include "backends/sql/open.hpp"
#include "backends/sql/tables.hpp"
#include "documentstore/description.hpp"
#include "events/worker.hpp"
#include "storage/background.hpp"
#include "support/observe.hpp"
#include "unitofwork/context.hpp"
#include "unitofwork/settle.hpp"
#include "unitofwork/silent_servers.hpp"

// The one place that knows every backend.
namespace tandem {
namespace detail {
namespace {

class SystemClock final : public Clock {
 public:
  [[nodiscard]] TimePoint now() const override { return std::chrono::system_clock::now(); }
  void sleep_until(TimePoint time, std::stop_token stop) override {
    // In short steps, so that a change of the system's time is noticed.
    for (auto at = now(); at < time && !stop.stop_requested(); at = now()) {
      pause(std::min<std::chrono::nanoseconds>(time - at, std::chrono::minutes(1)), stop);
    }
  }
};

void complete_options(StorageOptions& options) {
  check_author(options.committer);
  if (options.connections == 0) throw UsageError("a Storage needs at least one connection");
  if (options.timeout.count() <= 0 || options.poll_interval.count() <= 0) {
    throw UsageError("a Storage's timeout and poll interval must be positive");
  }
  if (options.feed_retention < std::chrono::hours(1)) {
    throw UsageError("a Storage's feed retention must be at least an hour");
  }
  if (!options.clock) options.clock = std::make_shared<SystemClock>();
  if (!options.cache.empty()) options.cache = std::filesystem::absolute(options.cache);
}

std::unique_ptr<Database> open_database(const StorageOptions& options, IfAbsent if_absent) {
  const auto& url = options.database;
  const DatabaseSettings settings{url,
                                  options.database_schema,
                                  options.read_only ? IfAbsent::fail : if_absent,
                                  {options.timeout},
                                  options.listener.get(),
                                  options.read_only ? Writes::refused : Writes::allowed};
  if (url.starts_with("sqlite:")) return open_sqlite(settings);
  if (!url.starts_with("postgresql://") && !url.starts_with("postgres://")) {
    // The text is not repeated, since it may hold a password.
    throw UsageError("the database must be given as sqlite:PATH or postgresql://...");
  }
#ifdef TANDEM_WITH_POSTGRES
  return open_postgres(settings);
#else
  throw UsageError("this Tandem was built without PostgreSQL; set TANDEM_WITH_POSTGRES=ON");
#endif
}

auto read_branches_in_use(Session& session) {
  const ScopedTransaction snapshot(session.connection());
  return branches_in_use(session.connection());
}

/// A repository that cannot be reached must not keep the application from starting: its readers see
/// the recorded head, and its next writer settles it. So all the remotes together get a few
/// seconds.
void settle_unfinished(Session& session) {
  constexpr std::chrono::seconds brief(5);
  auto branches = read_branches_in_use(session);
  std::ranges::partition(
      branches, [](const auto& each) { return !is_remote_location(each.first.repository); });
  const auto patience = session.patience().at_most(brief);
  std::stop_source out_of_time;
  std::jthread timer;
  for (const auto& [branch, row] : branches) {
    if (!row.is_unfinished()) continue;
    if (is_remote_location(branch.repository) && !timer.joinable()) {
      timer = std::jthread([&](const std::stop_token& done) {
        pause(patience.timeout, done);
        out_of_time.request_stop();
      });
    }
    if (out_of_time.stop_requested()) return;
    session.set_patience({patience.timeout, out_of_time.get_token()});
    report_failure(nullptr, Activity::Kind::recovery, {},
                   [&session, &id = branch] { std::ignore = settle_if_free(session, id, {}); });
  }
}

std::shared_ptr<Core> open_core(const Schema& schema, StorageOptions options) {
  complete_options(options);
  // A faulty schema is refused before a database is made for it.
  for (const auto& collection : Collections(Inside::declarations(schema))) {
    std::ignore = describe_collection(collection);
  }
  auto database = open_database(options, IfAbsent::create);
  auto core =
      std::make_shared<Core>(std::move(options), std::move(database), Inside::declarations(schema));
  auto session = session_for(core);
  if (core->options.read_only) {
    require_installed(session.connection(), core->collections, core->database->name());
    return core;
  }
  install(session.connection(), core->collections, session.patience());
  settle_unfinished(session);
  return core;
}

}  // namespace
}  // namespace detail

Storage::Storage(std::shared_ptr<detail::Core> core)
    : core_(std::move(core)), background_(std::make_shared<detail::Background>(core_)) {}

Storage::Storage(const Schema& schema, StorageOptions options)
    : Storage(detail::open_core(schema, std::move(options))) {}

Storage Storage::open_existing(StorageOptions options) {
  detail::complete_options(options);
  auto database = detail::open_database(options, detail::IfAbsent::fail);
  const auto declarations =
      detail::installed_collections(*database->connect({options.timeout}), database->name());
  return Storage(
      std::make_shared<detail::Core>(std::move(options), std::move(database), declarations));
}

Storage::Storage(Storage&& other) noexcept = default;
Storage& Storage::operator=(Storage&& other) noexcept = default;
Storage::~Storage() = default;

detail::Store Storage::store_of(const std::type_info& type, std::string_view name) const {
  return {{core_}, type, name};
}

std::vector<Repair> Storage::recover() const {
  auto session = detail::session_for(core_);
  core_->require_writable("repair a branch or adopt a push");
  const auto branches = [&] {
    const detail::ScopedTransaction snapshot(session.connection());
    return detail::known_branches(session.connection());
  }();
  std::vector<Repair> repairs;
  detail::Steps steps({});
  detail::SilentServers servers(core_->options.timeout);
  for (const auto& [branch, row] : branches) {
    if (!row.head && !row.claim && row.abandoned.empty()) continue;
    const auto settle = [&session, &repairs, &id = branch] {
      const auto made = detail::settle_in_turn(session, id, detail::Inherited::settle).repairs;
      repairs.insert(repairs.end(), made.begin(), made.end());
    };
    steps.run([&, &id = branch] { servers.run(id.repository, settle); });
  }
  steps.finish();
  return repairs;
}

std::vector<Repair> Storage::repairs(std::size_t limit) const {
  auto session = detail::session_for(core_);
  const detail::ScopedTransaction snapshot(session.connection());
  return detail::latest_repairs(session.connection(), limit);
}

std::vector<BranchStatus> Storage::status() const {
  auto session = detail::session_for(core_);
  std::vector<BranchStatus> all;
  for (const auto& [branch, row] : detail::read_branches_in_use(session)) {
    auto& status = all.emplace_back(BranchStatus{
        branch.repository, branch.name, detail::hex_or_empty(row.head), row.claim.has_value()});
    for (const auto& claim : row.abandoned) {
      if (row.could_land(claim)) status.abandoned.push_back(detail::hex_or_empty(claim.commit));
    }
  }
  return all;
}

}  // namespace tandem
