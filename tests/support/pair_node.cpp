#include "tests/support/pair_node.hpp"

#include <utility>

namespace tandem::test {
namespace {

Schema pair_schema() {
  Schema schema;
  schema.add<Half>("files").version_controlled();
  schema.add<Half>("rows").global();
  return schema;
}

const char* class_of(const Error& error) {
  if (dynamic_cast<const Rejected*>(&error) != nullptr) return "Rejected";
  if (dynamic_cast<const Unavailable*>(&error) != nullptr) return "Unavailable";
  if (dynamic_cast<const NotFound*>(&error) != nullptr) return "NotFound";
  if (dynamic_cast<const AlreadyExists*>(&error) != nullptr) return "AlreadyExists";
  if (dynamic_cast<const Cancelled*>(&error) != nullptr) return "Cancelled";
  return "Error";
}

}  // namespace

std::ostream& operator<<(std::ostream& out, const Halves& halves) {
  return out << halves.git << " in Git and " << halves.sql << " in the database";
}

PairNode::PairNode(StorageOptions options)
    : storage(pair_schema(), std::move(options)),
      files(storage.store<Half>("files")),
      rows(storage.store<Half>("rows")) {}

ScopeGuard PairNode::on(const std::string& ref) const {
  return storage.scope().push({project.space, project.project, ref});
}

void PairNode::write(int value, const std::string& ref, const UnitOptions& options) const {
  const auto pushed = on(ref);
  storage.executor().run(
      [&] {
        files.put({"n", value});
        rows.put({"n", value});
      },
      options);
}

Halves PairNode::read(const std::string& ref) const {
  const auto pushed = on(ref);
  return storage.executor().run(
      [&] { return Halves{files.get("n")->value, rows.get("n")->value}; });
}

void PairNode::create_branch(const std::string& name) const {
  const auto pushed = on();
  storage.branches().create(name);
}

void PairNode::remove_branch(const std::string& name) const {
  const auto pushed = on();
  storage.branches().remove(name);
}

void PairNode::refresh() const { storage.projects().refresh({project.space, project.project}); }

std::string outcome_of(const std::function<void()>& call) {
  try {
    call();
    return "ok";
  } catch (const Error& error) {
    return std::string(class_of(error)) + ": " + error.what();
  }
}

::testing::Matcher<std::string> is_rejected(const std::string& words) {
  return ::testing::AllOf(::testing::StartsWith("Rejected: "), ::testing::HasSubstr(words));
}

::testing::Matcher<std::string> is_unavailable() {
  return ::testing::AllOf(::testing::StartsWith("Unavailable: "),
                          ::testing::Not(::testing::HasSubstr("may or may not")));
}

}  // namespace tandem::test
