#pragma once

#include "backends/sql/dialect.hpp"

namespace tandem::detail::sqlite {

extern const Dialect sqlite_dialect;

}  // namespace tandem::detail::sqlite
