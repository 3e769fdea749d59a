#pragma once

#include "cli/globals.hpp"

// The command `verify`.
namespace tandem::cli {

struct VerifyRequest {};
Exit verify_documents(const Globals& globals, const VerifyRequest& request);

}  // namespace tandem::cli
