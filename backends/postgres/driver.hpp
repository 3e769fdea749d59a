#pragma once

#include <libpq-fe.h>

#include <memory>
#include <string>
#include <string_view>

namespace tandem::detail::postgres {

struct Finish {
  void operator()(PGconn* connection) const { PQfinish(connection); }
};
using RawConnection = std::unique_ptr<PGconn, Finish>;

/// Owns a libpqxx connection, and hides the differences between libpqxx 6 and 7. The calls of
/// libpqxx block with no deadline and cannot be pipelined. A Driver therefore takes over a
/// connection that is already open, and statements are sent through the libpq handle beneath it.
class Driver {
 public:
  explicit Driver(RawConnection connection);
  ~Driver();

  [[nodiscard]] PGconn* raw() const { return raw_; }
  [[nodiscard]] std::string quote_name(std::string_view name) const;

 private:
  struct Owner;
  PGconn* raw_;
  std::unique_ptr<Owner> owner_;
};

}  // namespace tandem::detail::postgres
