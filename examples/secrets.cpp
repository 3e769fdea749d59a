// Keeps a password beside its configuration: the reference in Git, and the value in the database.

#include <iostream>
#include <ranges>
#include <tandem/tandem.hpp>

struct Variable {
  std::string id;
  tandem::Secret value{};
};
TANDEM_FIELDS(Variable, id, value)

namespace {

tandem::Storage open_with(std::vector<std::string> keys) {
  tandem::Schema schema;
  schema.add<Variable>("variables").version_controlled();
  return {schema, {.database = "sqlite:app.db", .secret_keys = std::move(keys)}};
}

void set_and_reveal(const tandem::Storage& storage) {
  const auto variables = storage.store<Variable>();
  const auto executor = storage.executor();
  const auto pushed = storage.scope().push({"acme", "web"});

  executor.run([&] { variables.put({.id = "db", .value = tandem::Secret("correct horse")}); });
  const std::string password = executor.run([&] { return variables.get("db")->value.reveal(); });
  std::cout << "The password has " << password.size() << " bytes\n";

  executor.run([&] {
    using namespace tandem;
    auto with_values = variables.query() | where([](const auto& v) { return v.value.has_value(); });
    const auto values = storage.secrets().reveal(with_values | select(&Variable::value));
    std::cout << values.size() << " variable is set\n";
  });
}

}  // namespace

int main() {
  // A real program gets its keys from its environment or its secret manager.
  const std::string old_key = tandem::Secrets::generate_key();
  const auto storage = open_with({old_key});
  storage.projects().create({"acme", "web"},
                            {.repository = "config.git", .format = tandem::FileFormat::yaml});
  set_and_reveal(storage);

  const std::string new_key = tandem::Secrets::generate_key();
  std::cout << open_with({new_key, old_key}).secrets().rekey()
            << " values remain under the old key\n";
  set_and_reveal(open_with({new_key}));
}
