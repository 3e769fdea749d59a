#include "documentstore/types/secret.hpp"

#include <ostream>

#include "support/os/random.hpp"
#include "support/strings.hpp"
#include "tandem/detail/describe.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

// All of Secret but reveal(), which needs the database and is in unitofwork/api/secret.cpp.
namespace tandem {
namespace detail {
namespace {

constexpr std::size_t reference_bytes = 16;

std::string_view text_at(const char* value) {
  if (value == nullptr) throw UsageError("a Secret was given a null pointer for its value");
  return value;
}

}  // namespace

bool is_secret_reference(std::string_view text) {
  return text.size() == reference_prefix.size() + (2 * reference_bytes) &&
         text.starts_with(reference_prefix) &&
         text.find_first_not_of("0123456789abcdef", reference_prefix.size()) ==
             std::string_view::npos;
}

std::string new_secret_reference() {
  return concat(reference_prefix, to_hex(random_bytes(reference_bytes)));
}

std::string StandardConverter::to(const Secret& secret) {
  const auto& state = state_of(secret);
  if (!state) return {};
  return state->reference.empty() ? std::string(unsaved_reference) : state->reference;
}

void StandardConverter::from(const std::string& text, Secret& secret) {
  state_of(secret) = text.empty() ? nullptr : std::make_shared<SecretState>(text, nullptr);
}

}  // namespace detail

Secret::Secret(std::string_view value) {
  if (value.size() > limits::secret_bytes) {
    throw InvalidDocument(detail::concat("a secret has ", value.size(),
                                         " bytes, past the limit of ", limits::secret_bytes));
  }
  state_ = std::make_shared<detail::SecretState>("", std::make_shared<detail::WipedBytes>(value));
}

Secret::Secret(const char* value) : Secret(detail::text_at(value)) {}

// NOLINTNEXTLINE(cppcoreguidelines-rvalue-reference-param-not-moved): a move could leave bytes
// behind.
Secret::Secret(std::string&& value) : Secret(std::string_view(value)) { detail::wipe(value); }

std::string Secret::reference() const {
  return state_ && detail::is_secret_reference(state_->reference) ? state_->reference : "";
}

bool Secret::equals(const Secret& other) const {
  if (!state_ || !other.state_) return state_ == other.state_;
  return state_->reference == other.state_->reference &&
         (!state_->reference.empty() || *state_->value() == *other.state_->value());
}

std::ostream& Secret::print(std::ostream& out) const {
  return out << detail::StandardConverter::to(*this);
}

}  // namespace tandem
