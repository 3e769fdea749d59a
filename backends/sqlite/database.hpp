#pragma once

#include "backends/sql/connection.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail {

/// Opens the SQLite database that `settings.url` names as `sqlite:PATH`.
[[nodiscard]] std::unique_ptr<Database> open_sqlite(const DatabaseSettings& settings);

}  // namespace tandem::detail
