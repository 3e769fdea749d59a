#pragma once

#include <cstdint>
#include <string>

#include "backends/postgres/pipeline.hpp"

namespace tandem::detail::postgres {

/// A schema of a database.
struct Target {
  Address address;
  /// Empty for the server's default.
  std::string schema;
};

/// A server session whose settings are Tandem's, whatever the server's defaults.
struct Session {
  Session(const Target& target, const Deadline& deadline);

  /// Ends the server process that had this `backend`, and waits until it has gone.
  void terminate(const std::string& other, const Deadline& deadline);
  void create_schema(const std::string& schema, const Deadline& deadline);

  Pipeline pipeline;
  /// Names the server process, even after its pid has been used again.
  std::string backend;
  bool schema_exists = false;
  /// Advisory locks and notifications span the database, so these keep its schemas apart.
  std::int64_t salt = 0;
  std::string channel;
};

}  // namespace tandem::detail::postgres
