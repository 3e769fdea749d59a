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

/// Hands over one open connection and never makes another. Left alone, libpqxx 6 would replace a
/// lost session in the middle of a transaction.
class AdoptOnce final : public pqxx::connectionpolicy {
 public:
  explicit AdoptOnce(RawConnection raw) : connectionpolicy(""), raw_(std::move(raw)) {}
  handle do_startconnect(handle current) override { return raw_ ? raw_.release() : current; }

 private:
  RawConnection raw_;
};

class AdoptedConnection final : public pqxx::connection_base {
 public:
  explicit AdoptedConnection(AdoptOnce& policy) : connection_base(policy) {
    init();
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    inhibit_reactivation(true);
#pragma GCC diagnostic pop
  }
  ~AdoptedConnection() { close(); }
};

}  // namespace

struct Driver::Owner {
  explicit Owner(RawConnection raw) : policy(std::move(raw)) {}
  AdoptOnce policy;
  AdoptedConnection connection{policy};
};

#endif

Driver::Driver(RawConnection connection)
    : raw_(connection.get()), owner_(std::make_unique<Owner>(std::move(connection))) {}

Driver::~Driver() = default;

std::string Driver::quote_name(std::string_view name) const {
  return owner_->connection.quote_name(std::string(name));
}

}  // namespace tandem::detail::postgres
