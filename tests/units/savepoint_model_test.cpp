#include <random>

#include "tests/support/bank.hpp"
#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

/// What a unit should hold, in plain values. A savepoint is a copy of it.
struct Expected {
  /// By branch, and then by id. The default branch has the empty name.
  std::map<std::string, std::map<std::string, Release>> branches{{"", {}}};
  std::vector<int> events{};
  std::vector<int> actions{};
};

/// Runs random edits, savepoints and throws on a store and on a model, and compares the two.
class RandomUnits {
 public:
  RandomUnits(const Storage& storage, bool has_branches, std::uint64_t seed)
      : storage_(&storage), has_branches_(has_branches), random_(seed) {}

  void run_one() {
    committed_ = model_;
    handles_.clear();
    settled_.clear();
    storage_->executor().run([&](UnitOfWork& unit) {
      for (int i = 0; i < 12; ++i) step(unit, 0);
      compare_all();
    });
    storage_->executor().run([&] { compare_all(); });
    EXPECT_EQ(actions_run_, model_.actions);
  }

  [[nodiscard]] const Expected& model() const { return model_; }
  int rollbacks = 0;

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }

  void compare(const std::string& branch) {
    const auto pushed = storage_->scope().push({"acme", "web", branch});
    std::map<std::string, Release> found;
    for (const auto& release : store_.query() | untracked()) found[release->id] = *release;
    ASSERT_EQ(found, model_.branches.at(branch)) << "on " << branch;
    ASSERT_EQ(store_.query() | count(), found.size());
    for (const auto& [place, handle] : handles_) {
      if (place.first == branch && found.contains(place.second)) {
        ASSERT_EQ(*handle, found[place.second]);
      }
    }
  }

  void compare_all() {
    for (const auto& [branch, documents] : model_.branches) compare(branch);
    if (has_branches_) {
      EXPECT_EQ(storage_->branches().list().size(), model_.branches.size());
    }
  }

  void nest(UnitOfWork& unit, int depth) {
    const auto before = std::pair(model_, settled_);
    try {
      storage_->executor().run_nested([&] {
        for (auto steps = below(5); steps > 0; --steps) step(unit, depth + 1);
        if (below(4) == 0) throw Refusal();
        // A plain nested run() that fails must not doom the unit past the savepoint.
        if (below(4) == 0) storage_->executor().run([] { throw Refusal(); });
      });
    } catch (const Refusal&) {
      ++rollbacks;
      std::tie(model_, settled_) = before;
      std::erase_if(handles_,
                    [&](const auto& each) { return !model_.branches.contains(each.first.first); });
      if (depth > 0 && below(4) == 0) throw;
    }
  }

  /// A unit may create or delete a branch only once, and may delete only one that it has not
  /// changed.
  void change_branches() {
    const auto name = "b" + std::to_string(below(3));
    if (!has_branches_ || !settled_.insert(name).second) return;
    if (model_.branches.erase(name) != 0) return storage_->branches().remove(name);
    storage_->branches().create(name, "main");
    model_.branches[name] = committed_.branches.at("");
  }

  void change_document(const std::string& branch, std::size_t action) {
    const auto pushed = storage_->scope().push({"acme", "web", branch});
    auto& documents = model_.branches.at(branch);
    const std::string id(1, static_cast<char>('a' + below(6)));
    const int size = static_cast<int>(below(4));
    auto& handle = handles_[{branch, id}];
    if (action == 0) {
      documents[id] = {.id = id, .size = size};
      handle = store_.put(documents[id]);
    } else if (action == 1) {
      EXPECT_EQ(store_.remove(id), documents.erase(id) == 1);
    } else if (action == 2) {
      const auto removed =
          std::erase_if(documents, [&](const auto& each) { return each.second.size == size; });
      EXPECT_EQ(store_.query() | where(field("size") == size) | remove_all(), removed);
    } else if (!documents.contains(id)) {
      EXPECT_FALSE(store_.find(id));
    } else if (action == 3) {
      (*untyped_.get(id))["size"] = documents[id].size = size;
      handle = store_.get(id);
    } else {
      // Use a handle from before the savepoint if there is one, so that the unit is not told.
      if (!handle) handle = store_.get(id);
      handle->size = documents[id].size = size;
      handle->tags = documents[id].tags = Words(below(3), id);
    }
    if (!handle) handles_.erase({branch, id});
  }

  void step(UnitOfWork& unit, int depth) {
    const auto branch =
        std::next(model_.branches.begin(), std::ptrdiff_t(below(model_.branches.size())))->first;
    const auto action = below(14);
    if (action < 6) {
      settled_.insert(branch);
      change_document(branch, action);
    } else if (action == 6) {
      change_branches();
    } else if (action == 7) {
      unit.publish(Shipped{model_.events.emplace_back(++serial_)});
    } else if (action == 8) {
      unit.after_commit([this, number = model_.actions.emplace_back(++serial_)] {
        actions_run_.push_back(number);
      });
    } else if (action == 9) {
      compare(branch);
    } else if (depth < 4) {
      nest(unit, depth);
    }
  }

  const Storage* storage_;
  bool has_branches_;
  std::mt19937_64 random_;
  DocumentStore<Release> store_ = storage_->store<Release>();
  DocumentStore<json> untyped_ = storage_->store<json>("releases");
  Expected model_;
  Expected committed_;
  std::set<std::string> settled_;
  std::map<std::pair<std::string, std::string>, Tracked<Release>> handles_;
  std::vector<int> actions_run_;
  int serial_ = 0;
};

UNITS_SUITE(SavepointModel, all_backends());

TEST_P(SavepointModel, RandomNestingsOfEditsAndThrowsGiveWhatAPlainModelGives) {
  open();
  std::vector<int> events;
  auto worker = storage->subscribe<Shipped>(
      "all", [&](const Shipped& event) { events.push_back(event.number); });
  const auto& [sql, place, format] = GetParam();
  RandomUnits units(*storage, world.in_git(),
                    (100 * unsigned(format)) + (10 * unsigned(place)) + unsigned(sql));
  const int rounds = (place == Place::remote ? 12 : 50) * (soaking() ? 40 : 1);
  for (int round = 0; round < rounds && !HasFailure(); ++round) {
    SCOPED_TRACE("unit " + std::to_string(round));
    units.run_one();
  }
  worker.wait_until_idle();
  EXPECT_EQ(events, units.model().events);
  EXPECT_GT(units.rollbacks, rounds);
}

}  // namespace
}  // namespace tandem::test
