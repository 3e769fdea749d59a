#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/commands/documents.hpp"
#include "cli/globals.hpp"

// The command `secrets` and its subcommands.
namespace tandem::cli {

struct SecretRequest : DocumentName {
  std::string field;
  std::optional<std::string> version;
  bool raw = false;
  /// Arguments after the field. They are taken only to be refused without being printed.
  std::vector<std::string> surplus;
};
Exit set_secret_field(const Globals& globals, const SecretRequest& request);
Exit reveal_secret_field(const Globals& globals, const SecretRequest& request);

struct SecretsRequest {
  std::string reference;
  bool confirmed = false;
};
Exit generate_key(const Globals& globals, const SecretsRequest& request);
Exit list_keys(const Globals& globals, const SecretsRequest& request);
Exit list_secrets(const Globals& globals, const SecretsRequest& request);
Exit rekey_secrets(const Globals& globals, const SecretsRequest& request);
Exit erase_secret(const Globals& globals, const SecretsRequest& request);

}  // namespace tandem::cli
