#pragma once

#include "tests/cli/fixture.hpp"

namespace tandem::test {

struct Credential {
  std::string id;
  Secret value{};
  std::string note{};
  std::map<std::string, Secret> env{};
};
TANDEM_FIELDS(Credential, id, value, note, env)

/// The collection has the name of a command, which must not confuse the command line.
inline Schema schema_with_secrets() {
  Schema schema;
  schema.add<Credential>("secrets").version_controlled().keep_history().validate(
      "the note is not bad", [](const Credential& each) { return each.note != "bad"; });
  return schema;
}

}  // namespace tandem::test
