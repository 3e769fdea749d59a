// Reacts to commits and runs background work: a watcher, two subscriptions, a daily job and a work
// queue.
#include <chrono>
#include <iostream>
#include <tandem/tandem.hpp>

using namespace std::chrono_literals;

struct Runbook {
  std::string id;
  std::string script{};
};
TANDEM_FIELDS(Runbook, id, script)

struct Review {
  std::string id{};
  std::string runbook{};
  std::string state = "open";
};
TANDEM_FIELDS(Review, id, runbook, state)

struct ReviewRequested {
  static constexpr auto event_name = "review-requested";
  std::string runbook;
};
TANDEM_FIELDS(ReviewRequested, runbook)

class FailureLog : public tandem::Listener {
 public:
  void on_activity(const tandem::Activity& activity) noexcept override {
    if (activity.kind != tandem::Activity::Kind::job || activity.error.empty()) return;
    std::cerr << std::string(activity.name) + " failed: " + std::string(activity.error) + '\n';
  }
};

int main() {
  tandem::Schema schema;
  schema.add<Runbook>("runbooks").version_controlled();
  schema.add<Review>("reviews");
  const tandem::Storage storage(
      schema, {.database = "sqlite:jobs.db", .listener = std::make_shared<FailureLog>()});
  storage.projects().create({"acme", "web"}, {.repository = "runbooks.git"});
  const auto runbooks = storage.store<Runbook>();
  const auto reviews = storage.store<Review>();

  // Opens one review for each change to a runbook, whether it came from this node, another node or
  // a push.
  const tandem::Worker reviewer = storage.subscribe<Runbook>(
      "open-reviews", [&](const tandem::Change<Runbook>& change, tandem::UnitOfWork& unit) {
        if (change.kind == tandem::ChangeKind::removed) return;
        reviews.add({.runbook = change.id});  // in the change's project
        unit.publish(ReviewRequested{change.id});
      });

  // An effect outside the store happens at least once.
  const tandem::Worker mailer = storage.subscribe<ReviewRequested>(
      "mail", [](const ReviewRequested& event) { std::cout << "Review " + event.runbook + '\n'; });

  tandem::Watcher watcher = storage.watch({.path = {"acme", "web"}, .collection = "runbooks"});

  const tandem::WorkQueue queue = storage.work_queue({.threads = 2});
  const auto pushed = storage.scope().push({"acme", "web"});
  auto saved = queue.submit([&] { return runbooks.add({.id = "", .script = "restart"})->id; });
  std::cout << "Saved " + saved.get() + '\n';

  while (const auto event = watcher.next(1min)) {
    if (event->baseline) continue;  // a cache would load everything here
    for (const auto& change : event->changes) std::cout << "Changed " + change.id + '\n';
    break;
  }
  reviewer.wait_until_idle();
  mailer.wait_until_idle();

  storage.executor().run([&] {
    for (const auto& review : reviews.query()) review->state = "done";
  });
  const auto purge = [&](const tandem::Project& /*project*/) {
    const auto done = tandem::where([](const auto& r) { return r.state == "done"; });
    for (const auto& review : reviews.query() | done) reviews.remove(review);
  };
  const tandem::Worker purger =
      storage.schedule("purge-reviews", 24h,
                       [&](const std::stop_token& stop) {
                         storage.for_each_project(purge, {.unit = {.stop = stop}});
                       },
                       {.first = tandem::JobOptions::First::now});
  purger.wait_until_idle();

  const auto left = storage.executor().run([&] { return reviews.query() | tandem::count(); });
  std::cout << left << " reviews left\n";
}
