#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tandem/tooling.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace tandem::test::secrets {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::SizeIs;

inline const std::string first_key(64, '1');
inline const std::string second_key(64, 'A');
/// The start of the SHA-256 of the first key's bytes, from `sha256sum`.
inline const std::string first_key_id = "02d449a31fbb267c";

struct Variable {
  std::string id;
  Secret value{};
  std::string note{};
  bool operator==(const Variable&) const = default;
};
TANDEM_FIELDS(Variable, id, value, note)

struct Password {
  Secret secret;
};
TANDEM_VALUE(Password, secret)

struct Login {
  std::string user{};
  Password password{};
};
TANDEM_FIELDS(Login, user, password)
TANDEM_KEY(Login, user)

using Access = std::variant<Login, Secret>;
TANDEM_VARIANT(Access, "type", (Login, "login"), (Secret, "token"))

/// Has a secret in each kind of place.
struct Service {
  std::string id;
  std::optional<Secret> maybe{};
  std::vector<Secret> list{};
  std::map<std::string, Secret> env{};
  std::vector<Login> logins{};
  Access access{};
  std::shared_ptr<Login> admin{};
  std::pair<int, Secret> pair{};
};
TANDEM_FIELDS(Service, id, maybe, list, env, logins, access, admin, pair)

struct Rotated {
  static constexpr std::string_view event_name = "rotated";
  Secret value;
};
TANDEM_FIELDS(Rotated, value)

struct Shared {
  std::string id;
  Secret value{};
};
TANDEM_FIELDS(Shared, id, value)

inline Schema secret_schema() {
  Schema schema;
  schema.add<Variable>("variables").version_controlled().keep_history();
  schema.add<Service>("services").version_controlled();
  schema.add<Shared>("of-space").per_space();
  schema.add<Shared>("of-all").global();
  return schema;
}

template <class E>
auto fails_with(const std::string& text) {
  return ::testing::ThrowsMessage<E>(HasSubstr(text));
}

struct Node : Storage {
  explicit Node(StorageOptions options, std::vector<std::string> keys = {first_key})
      : Storage(secret_schema(), (options.secret_keys = std::move(keys), options)) {}

  template <class F>
  auto run(F work, const std::string& project = "web", const std::string& ref = {}) const {
    const auto pushed = scope().push({"acme", project, ref});
    return executor().run(work);
  }
  /// Returns the reference.
  std::string set(const std::string& id, const std::string& value,  // NOLINT(*-use-nodiscard)
                  const std::string& project = "web", const std::string& ref = {}) const {
    return run([&] { return variables.put({id, Secret(value)})->value.reference(); }, project, ref);
  }
  [[nodiscard]] Secret get(const std::string& id, const std::string& project = "web",
                           const std::string& ref = {}) const {
    return run([&] { return variables.get(id)->value; }, project, ref);
  }
  /// A function that reveals the variable, for a matcher of exceptions.
  [[nodiscard]] auto revealing(const std::string& id, const std::string& project = "web") const {
    return [=, this] { std::ignore = get(id, project).reveal(); };
  }
  void sql(const std::string& statement) const {
    detail::borrow_connection(detail::PrivateAccess::runtime(*this))
        .connection()
        .execute_ddl(statement);
  }

  DocumentStore<Variable> variables = store<Variable>();
  DocumentStore<Service> services = store<Service>();
};

/// The projects acme/web and acme/api, and a node that has the first key.
class SecretTest : public ::testing::TestWithParam<Backend> {
 protected:
  SecretTest() {
    for (const auto* name : {"web", "api"})
      node.projects().create({"acme", name}, world.settings(name));
  }

  World world{GetParam()};
  Node node{world.options()};
};

}  // namespace tandem::test::secrets
