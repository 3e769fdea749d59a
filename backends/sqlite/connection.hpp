#pragma once

#include <memory>
#include <string>

#include "backends/sql/connection.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail::sqlite {

/// Opens a connection to an existing SQLite database. `path` must be canonical, so that all
/// connections use the same lock file.
[[nodiscard]] std::unique_ptr<Connection> connect(const std::string& path, Writes writes,
                                                  const WaitLimit& wait_limit, Listener* listener);

}  // namespace tandem::detail::sqlite
