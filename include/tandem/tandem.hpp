#pragma once

// Includes every public header except <tandem/testing.hpp> and <tandem/tooling.hpp>.
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"
#include "tandem/storage.hpp"
