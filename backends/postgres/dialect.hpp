#pragma once

#include "backends/sql/dialect.hpp"

namespace tandem::detail::postgres {

extern const Dialect postgres_dialect;

}  // namespace tandem::detail::postgres
