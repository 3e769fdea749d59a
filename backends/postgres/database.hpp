#pragma once

#include "backends/sql/connection.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail {

/// Opens the PostgreSQL database that `settings.url` names. This function is defined only in a
/// build with TANDEM_WITH_POSTGRES.
[[nodiscard]] std::unique_ptr<Database> open_postgres(const DatabaseSettings& settings);

}  // namespace tandem::detail
