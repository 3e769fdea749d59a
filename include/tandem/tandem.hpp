#pragma once

// All of Tandem except <tandem/testing.hpp>.
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"
#include "tandem/storage.hpp"
