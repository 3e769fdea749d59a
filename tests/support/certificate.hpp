#pragma once

#include <filesystem>
#include <string>

#include "tests/support/temp_dir.hpp"

namespace tandem::test {

/// A TLS certificate for one IP address, issued by a new authority of its own. The files are PEM.
class Certificate {
 public:
  explicit Certificate(const std::string& address = "127.0.0.1");

  [[nodiscard]] std::filesystem::path file() const { return folder_ / "server.pem"; }
  [[nodiscard]] std::filesystem::path key() const { return folder_ / "server.key"; }
  /// The certificate of the issuing authority, which a client must trust.
  [[nodiscard]] std::filesystem::path authority() const { return folder_ / "authority.pem"; }

 private:
  TempDir folder_;
};

}  // namespace tandem::test
