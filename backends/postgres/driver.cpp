#include "backends/postgres/driver.hpp"

#include <pqxx/connection>
#include <pqxx/version>
#include <utility>

namespace tandem::detail::postgres {

#if PQXX_VERSION_MAJOR >= 7

struct Driver::Owner {
  explicit Owner(RawConnection raw)
      : connection(pqxx::connection::seize_raw_connection(raw.release())) {}
  pqxx::connection connection;
};

#else

namespace {

/// A libpqxx 6 connection policy that hands over one open connection and never makes another. By
/// default libpqxx 6 would silently replace a lost session in the middle of a transaction.
class HandOverOnce final : public pqxx::connectionpolicy {
 public:
  explicit HandOverOnce(RawConnection raw) : connectionpolicy(""), raw_(std::move(raw)) {}
  handle do_startconnect(handle current) override { return raw_ ? raw_.release() : current; }

 private:
  RawConnection raw_;
};

class HandedOverConnection final : public pqxx::connection_base {
 public:
  explicit HandedOverConnection(HandOverOnce& policy) : connection_base(policy) {
    init();
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    inhibit_reactivation(true);
#pragma GCC diagnostic pop
  }
  ~HandedOverConnection() { close(); }
};

}  // namespace

struct Driver::Owner {
  explicit Owner(RawConnection raw) : policy(std::move(raw)) {}
  HandOverOnce policy;
  HandedOverConnection connection{policy};
};

#endif

Driver::Driver(RawConnection connection)
    : raw_(connection.get()), owner_(std::make_unique<Owner>(std::move(connection))) {}

Driver::~Driver() = default;

std::string Driver::quote_name(std::string_view name) const {
  return owner_->connection.quote_name(std::string(name));
}

}  // namespace tandem::detail::postgres
