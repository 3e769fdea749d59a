#include <algorithm>
#include <thread>

#include "backends/git/location.hpp"
#include "backends/postgres/database.hpp"
#include "backends/sql/install.hpp"
#include "backends/sqlite/database.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "storage/background.hpp"
#include "storage/verification.hpp"
#include "support/independent_steps.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/coordination/silent_servers.hpp"

// Opening a Storage, and its calls for recovery. This is the only file that names every database
// backend. The calls that start threads are in background.cpp.
namespace tandem {
namespace detail {
namespace {

class SystemClock final : public Clock {
 public:
  [[nodiscard]] TimePoint now() const override { return std::chrono::system_clock::now(); }
  void sleep_until(TimePoint time, std::stop_token stop) override {
    // Sleep in short steps, so that a change of the system's time is noticed.
    for (auto at = now(); at < time && !stop.stop_requested(); at = now()) {
      pause(std::min<std::chrono::nanoseconds>(time - at, std::chrono::minutes(1)), stop);
    }
  }
};

CheckedOptions check_options(StorageOptions options) {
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
  return {std::move(options)};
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
    // The message does not repeat the URL, since that may hold a password.
    throw UsageError("the database must be given as sqlite:PATH or postgresql://...");
  }
#ifdef TANDEM_WITH_POSTGRES
  return open_postgres(settings);
#else
  throw UsageError("this Tandem was built without PostgreSQL; set TANDEM_WITH_POSTGRES=ON");
#endif
}

/// Settles the branches that dead units left claimed. An unreachable repository must not keep the
/// application from starting, so all the remotes together get only a few seconds. A branch that is
/// skipped does no harm: readers see its recorded head, and its next writer settles it.
void settle_unfinished(const Settler& settler, LockingConnection& locking) {
  constexpr std::chrono::seconds brief(5);
  auto branches = read_now(locking.connection(), branches_in_use);
  std::ranges::partition(
      branches, [](const auto& each) { return !is_remote_location(each.first.repository); });
  const auto wait_limit = locking.wait_limit().at_most(brief);
  std::stop_source out_of_time;
  std::jthread timer;
  for (const auto& [branch, row] : branches) {
    if (!row.is_unfinished()) continue;
    if (is_remote_location(branch.repository) && !timer.joinable()) {
      timer = std::jthread([&](const std::stop_token& done) {
        pause(wait_limit.timeout, done);
        out_of_time.request_stop();
      });
    }
    if (out_of_time.stop_requested()) return;
    locking.set_wait_limit({wait_limit.timeout, out_of_time.get_token()});
    report_failure(nullptr, Activity::Kind::recovery, {},
                   [&, &id = branch] { std::ignore = settler.settle_if_free(locking, id, {}); });
  }
}

std::shared_ptr<Runtime> open_runtime(const Schema& schema, CheckedOptions options) {
  Keyring keyring(std::exchange(options.secret_keys, {}));
  // Check the schema first, so that a faulty one does not leave an empty database behind.
  for (const auto& collection : Collections(PrivateAccess::declarations(schema))) {
    std::ignore = describe_collection(collection);
  }
  auto database = open_database(options, IfAbsent::create);
  auto runtime =
      std::make_shared<Runtime>(std::move(options), std::move(keyring), std::move(database),
                                PrivateAccess::declarations(schema));
  check_adopted_pushes(runtime);
  auto locking = borrow_connection(runtime);
  if (runtime->options.read_only) {
    require_installed(locking.connection(), runtime->collections, runtime->database->name());
    return runtime;
  }
  install(locking.connection(), runtime->collections, locking.wait_limit());
  settle_unfinished(runtime->settler, locking);
  return runtime;
}

}  // namespace
}  // namespace detail

Storage::Storage(std::shared_ptr<detail::Runtime> runtime)
    : runtime_(std::move(runtime)), background_(std::make_shared<detail::Background>(runtime_)) {}

Storage::Storage(const Schema& schema, StorageOptions options)
    : Storage(detail::open_runtime(schema, detail::check_options(std::move(options)))) {}

Storage Storage::open_existing(StorageOptions options) {
  auto checked = detail::check_options(std::move(options));
  detail::Keyring keyring(std::exchange(checked.secret_keys, {}));
  auto database = detail::open_database(checked, detail::IfAbsent::fail);
  const auto declarations =
      detail::installed_collections(*database->connect(checked.wait_limit()), database->name());
  auto runtime = std::make_shared<detail::Runtime>(std::move(checked), std::move(keyring),
                                                   std::move(database), declarations);
  detail::check_adopted_pushes(runtime);
  return Storage(std::move(runtime));
}

Storage::Storage(Storage&& other) noexcept = default;
Storage& Storage::operator=(Storage&& other) noexcept = default;
Storage::~Storage() = default;

detail::Store Storage::store_of(const std::type_info& type, std::string_view name) const {
  return {{runtime_}, type, name};
}

bool Storage::upgrade() const {
  auto locking = detail::borrow_connection(runtime_);
  runtime_->options.require_writable("upgrade the database");
  locking.become_writer();
  return detail::upgrade_format(locking.connection(), locking.wait_limit(),
                                runtime_->database->name());
}

std::vector<Repair> Storage::recover() const {
  auto locking = detail::borrow_connection(runtime_);
  runtime_->options.require_writable("repair a branch or adopt a push");
  const auto branches = detail::read_now(locking.connection(), detail::known_branches);
  std::vector<Repair> repairs;
  detail::IndependentSteps steps({});
  detail::SilentServers servers(runtime_->options.timeout);
  for (const auto& [branch, row] : branches) {
    if (!row.head && !row.claim && row.abandoned.empty()) continue;
    const auto settle = [&, &id = branch] {
      const auto made =
          runtime_->settler.wait_and_settle(locking, id, detail::Inherited::settle).repairs;
      repairs.insert(repairs.end(), made.begin(), made.end());
    };
    steps.run([&, &id = branch] { servers.run(id.repository, settle); });
  }
  steps.finish();
  return repairs;
}

std::vector<Repair> Storage::repairs(std::size_t limit) const {
  auto locking = detail::borrow_connection(runtime_);
  return detail::read_now(locking.connection(), detail::latest_repairs, limit);
}

std::vector<BranchStatus> Storage::status() const {
  auto locking = detail::borrow_connection(runtime_);
  std::vector<BranchStatus> all;
  for (const auto& [branch, row] :
       detail::read_now(locking.connection(), detail::branches_in_use)) {
    auto& status = all.emplace_back(BranchStatus{
        branch.repository, branch.name, detail::hex_or_empty(row.head), row.claim.has_value()});
    for (const auto& claim : row.abandoned) {
      if (row.could_land(claim)) status.abandoned.push_back(detail::hex_or_empty(claim.commit));
    }
  }
  return all;
}

}  // namespace tandem
