#include "support/os/c_locale.hpp"

#include <clocale>

namespace tandem::detail {

ScopedCLocale::ScopedCLocale() {
  static const auto c_locale = ::newlocale(LC_ALL_MASK, "C", nullptr);
  previous_ = ::uselocale(c_locale);
}

ScopedCLocale::~ScopedCLocale() { ::uselocale(static_cast<locale_t>(previous_)); }

}  // namespace tandem::detail
