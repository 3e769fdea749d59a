#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace tandem {

/// The person credited with a commit. Neither string may contain `<`, `>` or a control character.
struct Author {
  /// The person's or the program's name.
  std::string name{};
  /// The address, without angle brackets.
  std::string email{};

  /// Compares all the members.
  bool operator==(const Author&) const = default;
};

/// A login to a Git server over HTTP.
struct Credentials {
  /// The user name.
  std::string username{};
  /// A password or a token.
  std::string password{};
};

/// Supplies the credentials for an http or https remote. It is called before each contact with the
/// remote, from any thread. If it returns `std::nullopt`, the user's Git credential helper is used.
using CredentialsCallback = std::function<std::optional<Credentials>(std::string_view url)>;

/// Signs a commit: it receives the commit's bytes, and returns their ASCII-armoured detached
/// signature (OpenPGP or SSH). It may be called on several threads at once, and for commits that
/// never reach a branch.
using CommitSigner = std::function<std::string(std::string_view commit)>;

}  // namespace tandem
