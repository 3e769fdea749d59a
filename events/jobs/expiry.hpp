#pragma once

#include <memory>
#include <stop_token>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// Removes the documents whose expire_at() time has come, in every project, with one unit of work
/// for each batch. A document that a constraint or a hook keeps does not hold up the others; the
/// first such error is thrown at the end.
void remove_expired(const std::shared_ptr<Runtime>& runtime, const Collection& collection,
                    const std::stop_token& stop);

}  // namespace tandem::detail
