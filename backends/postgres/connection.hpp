#pragma once

#include <memory>

#include "backends/postgres/session.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail::postgres {

[[nodiscard]] std::unique_ptr<Connection> connect(const Target& target, const Patience& patience,
                                                  Listener* listener);

}  // namespace tandem::detail::postgres
