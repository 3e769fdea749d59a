#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <mutex>

#include "tandem/testing.hpp"
#include "tests/support/world.hpp"

// Savepoints, hooks, filtered stores, purging, published values and violations.
namespace tandem::test {

using namespace std::chrono_literals;
using nlohmann::json;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;
using Words = std::vector<std::string>;

struct Release {
  std::string id;
  std::string team{};
  int size = 0;
  std::optional<std::string> code{};
  std::vector<std::string> tags{};
  TimePoint updated{};

  bool operator==(const Release&) const = default;
};
TANDEM_FIELDS(Release, id, team, size, code, tags, updated)

inline void PrintTo(const Release& release, std::ostream* out) { *out << encode(release); }

struct Note {
  std::string id;
  std::optional<std::string> release{};
  std::optional<TimePoint> until{};
  Secret key{};
  std::shared_ptr<int> count{};
};
TANDEM_FIELDS(Note, id, release, until, key, count)

struct Shipped {
  static constexpr auto event_name = "shipped";
  int number = 0;
};
TANDEM_FIELDS(Shipped, number)

struct Refusal {};

/// Keeps the text of each statement, and of each report of a push that breaks a constraint.
class Reports final : public Listener {
 public:
  void on_activity(const Activity& activity) noexcept override {
    const std::scoped_lock lock(mutex_);
    seen_[activity.kind].push_back(std::string(activity.name) + ": " + std::string(activity.error));
  }
  Words take(Activity::Kind kind) {
    const std::scoped_lock lock(mutex_);
    return std::exchange(seen_[kind], {});
  }

 private:
  std::mutex mutex_;
  std::map<Activity::Kind, Words> seen_;
};

/// The project acme/web, in scope. A test declares what it needs, and then calls open().
class Units : public ::testing::TestWithParam<Backend> {
 protected:
  Storage node() {
    auto options = world.options();
    options.clock = clock;
    options.listener = reports;
    options.secret_keys = {std::string(64, '7')};
    return {schema, options};
  }
  /// Opens the store with the declarations so far. It may be called again after more.
  void open() {
    const bool is_first = !storage;
    in_web.reset();
    storage = node();
    if (is_first) storage->projects().create({"acme", "web"}, world.settings("web"));
    in_web = storage->scope().push({"acme", "web"});
  }

  [[nodiscard]] DocumentStore<Release> releases() const { return storage->store<Release>(); }
  [[nodiscard]] DocumentStore<Note> notes() const { return storage->store<Note>(); }
  template <class F>
  auto run(F function, const UnitOptions& options = {}) const {
    return storage->executor().run(function, options);
  }
  /// Runs the function in a savepoint, and then throws to undo it.
  void undone(const std::function<void()>& function) const {
    const auto refused = [&] {
      function();
      throw Refusal();
    };
    EXPECT_THROW(storage->executor().run_nested(refused), Refusal);
  }
  void put(const std::vector<Release>& all) const {
    run([&] {
      for (const auto& release : all) releases().put(release);
    });
  }
  [[nodiscard]] Release stored(const std::string& id) const {
    return run([&] { return *releases().get(id); });
  }
  template <class T>
  [[nodiscard]] Words ids_in(const DocumentStore<T>& store) const {
    return run([&] { return store.query() | select(&T::id) | to_vector(); });
  }
  [[nodiscard]] std::vector<Violation> violations_of(const std::function<void()>& work) const try {
    run(work);
    return {};
  } catch (const ConstraintViolation& error) {
    return error.violations();
  }
  /// Pushes files of the project as a person would, and adopts the push. Empty text deletes a file.
  void push(const std::map<std::string, std::string>& files) {
    const Checkout checkout(world.repository("web"));
    for (const auto& [name, text] : files) {
      if (text.empty()) {
        checkout.git({"rm", world.file("web", name)});
      } else {
        checkout.write(world.file("web", name), text);
      }
    }
    checkout.push();
    storage->projects().refresh({"acme", "web"});
  }

  World world{GetParam()};
  Schema schema;
  CollectionSchema<Release> release_schema = schema.add<Release>("releases").version_controlled();
  CollectionSchema<Note> note_schema = schema.add<Note>("notes");
  std::shared_ptr<testing::ManualClock> clock = std::make_shared<testing::ManualClock>();
  std::shared_ptr<Reports> reports = std::make_shared<Reports>();
  std::optional<Storage> storage;
  std::optional<ScopeGuard> in_web;
};

inline auto of_team(const std::string& team) {
  return where([team](const auto& release) { return release.team == team; });
}

inline const std::vector<Backend> databases{{Sql::sqlite}, {Sql::postgres}};
inline const std::vector<Backend> repositories{
    {Sql::sqlite, Place::monorepository, FileFormat::yaml}, {Sql::postgres, Place::repository}};
inline const std::vector<Backend> rows_and_files{databases[0], databases[1], repositories[0]};

#define UNITS_SUITE(Name, backends)                                 \
  using Name = Units;                                               \
  INSTANTIATE_TEST_SUITE_P(On, Name, ::testing::ValuesIn(backends), \
                           ::testing::PrintToStringParamName())

}  // namespace tandem::test
