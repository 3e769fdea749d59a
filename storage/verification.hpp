#pragma once

#include <memory>

#include "unitofwork/runtime/runtime.hpp"

// Checking stored documents against the constraints, with the code that checks a commit: on request
// in Storage::verify(), and for the documents of each push that is adopted.
namespace tandem::detail {

/// Makes the Runtime tell its listener, if it has one, of each adopted push that breaks a
/// constraint.
void check_adopted_pushes(const std::shared_ptr<Runtime>& runtime);

}  // namespace tandem::detail
