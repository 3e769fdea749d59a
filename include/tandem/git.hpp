#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace tandem {

/// Who a commit is credited to. Neither part may hold `<`, `>` or a control character.
struct Author {
  std::string name{};
  std::string email{};

  bool operator==(const Author&) const = default;
};

struct Credentials {
  std::string username{};
  /// A password or a token.
  std::string password{};
};

/// Asked before each contact with an http or https remote, from any thread. Returning nothing
/// leaves the matter to the user's Git credential helper.
using CredentialsCallback = std::function<std::optional<Credentials>(std::string_view url)>;

/// Given a commit's bytes, returns their armoured detached signature (OpenPGP or SSH). It may
/// be called on several threads at once, and for commits that never reach a branch.
using CommitSigner = std::function<std::string(std::string_view commit)>;

}  // namespace tandem
