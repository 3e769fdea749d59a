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

/// A libpqxx connection, with all that differs between libpqxx 6 and 7. Its own calls block with no
/// deadline and cannot be pipelined, so it takes over a connection that is already open, and
/// statements travel through the libpq handle beneath it.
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
