#pragma once

#include <memory>
#include <string>

#include "backends/sql/connection.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail::sqlite {

/// A session with the existing database at this canonical path.
[[nodiscard]] std::unique_ptr<Connection> connect(const std::string& path, Writes writes,
                                                  const WaitLimit& wait_limit, Listener* listener);

}  // namespace tandem::detail::sqlite
