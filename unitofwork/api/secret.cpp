#include <algorithm>

#include "documentstore/types/secret.hpp"
#include "tandem/tooling.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/runtime/secret_values.hpp"

// Revealing secrets, and reaching them in a document that is used as JSON.
namespace tandem {
namespace detail {
namespace {

std::vector<std::string> revealed(const std::shared_ptr<Runtime>& runtime,
                                  std::span<const Secret> secrets) {
  const auto unit = runtime ? UnitStack::of(runtime).innermost() : nullptr;
  // The caller may hold a connection through a detached unit, which no thread's stack counts.
  const std::size_t depth = std::max<std::size_t>(unit ? UnitStack::of(runtime).depth() : 0, 1);
  std::vector<std::string> texts;
  texts.reserve(secrets.size());
  for (const auto& value : secret_values(secrets, unit ? unit->options() : UnitOptions(), depth))
    texts.emplace_back(value->view());
  return texts;
}

[[noreturn]] void refuse_field(const TrackedDocument& document, std::string_view pointer) {
  throw UsageError(concat(quote(document.id), " has no secret at ", quote(pointer)));
}

// The member of the document's struct that has this reference. The JSON is brought into the struct
// first.
Secret& secret_with(TrackedDocument& document, std::string_view reference,
                    std::string_view pointer) {
  for (const auto& member :
       secrets_in(document.location->collection->type(), document.object(Form::typed))) {
    if (member.secret->reference() == reference) return *member.secret;
  }
  refuse_field(document, pointer);
}

// The value at a pointer, which may add a key or one element. Throws if it would pad an array.
nlohmann::json& place_at(nlohmann::json& document, const nlohmann::json::json_pointer& pointer) {
  if (pointer.empty()) return document;
  auto& outer = place_at(document, pointer.parent_pointer());
  if (!outer.is_array()) return outer[pointer.back()];
  if (pointer.back() == std::to_string(outer.size())) return outer.emplace_back();
  return outer.at(nlohmann::json::json_pointer() / pointer.back());
}

TrackedDocument& document_with_secrets(const Handle& handle, std::string_view pointer) {
  const auto& document = handle.checked();
  if (!document.location->secrets || !document.present) refuse_field(document, pointer);
  return *handle.document;
}

}  // namespace

Secret secret_at(const Handle& handle, std::string_view pointer) {
  auto& document = document_with_secrets(handle, pointer);
  const auto& json = *static_cast<const nlohmann::json*>(document.object(Form::json));
  try {
    const auto& value = json.at(nlohmann::json::json_pointer(std::string(pointer)));
    const auto reference = value.is_null() ? std::string() : value.get<std::string>();
    return reference.empty() ? Secret() : secret_with(document, reference, pointer);
  } catch (const nlohmann::json::exception&) {
    refuse_field(document, pointer);
  }
}

}  // namespace detail

std::string Secret::reveal() const {
  return std::move(detail::revealed(state_ ? state_->runtime : nullptr, {this, 1}).front());
}

std::vector<std::string> Secrets::reveal_all(std::span<const Secret> secrets) const {
  return detail::revealed(runtime_, secrets);
}

// A placeholder is written into the JSON, and then looked for in the struct. That finds the member
// through maps, variants and optionals, and shows whether it is a Secret at all.
void without_adl::set_secret(const Tracked<nlohmann::json>& document, std::string_view pointer,
                             const Secret& secret) {
  auto& tracked = detail::document_with_secrets(detail::PrivateAccess::handle(document), pointer);
  std::ignore = tracked.object(detail::Form::json);
  auto before = *document;
  const auto placeholder = detail::new_secret_reference();
  try {
    detail::place_at(*document, nlohmann::json::json_pointer(std::string(pointer))) = placeholder;
    detail::secret_with(tracked, placeholder, pointer) = secret;
  } catch (const std::exception&) {
    *document = std::move(before);
    detail::refuse_field(tracked, pointer);
  }
  std::ignore = tracked.object(detail::Form::json);
}

}  // namespace tandem
