#include "unitofwork/tracking/tracked_document.hpp"

// The part of TrackedDocument that serves savepoints.
namespace tandem::detail {
namespace {

/// Assigns only the members that differ, so that references into the others stay valid, and what is
/// not stored keeps its value.
void assign_differences(const Type& type, void* to, const void* from) {
  if (has_members(type)) {
    for (const auto& member : type.field_table(type).members)
      assign_differences(*member.type, member.in(to), member.in(from));
  } else if (!equal(type, to, from)) {
    copy_into(type, to, from);
  }
}

}  // namespace

TrackedDocument::State TrackedDocument::save() {
  State state{present, overwritten, nullptr, nullptr, unreadable, file_name, executable};
  if (value) {
    if (present && !unreadable) reconcile_forms();
    const auto* last = rare_ ? rare_->checkpoint.get() : nullptr;
    if (last != nullptr ? differs_from(last->value, last->text)
                        : !stored || differs_from(stored->value, text_as_read_)) {
      rare().checkpoint =
          std::make_shared<Checkpoint>(Checkpoint{unshared_copy(value), comparison_text()});
    }
  }
  state.replacement = replacement_;
  if (rare_) {
    state.checkpoint = rare_->checkpoint;
    state.watch = rare_->watch;
  }
  return state;
}

TrackedDocument::State TrackedDocument::state_as_read() const {
  return {.present = !version.empty(), .unreadable = rare_ ? rare_->read_error : nullptr};
}

bool TrackedDocument::has_json_edit() const try {
  return encode(type_of<nlohmann::json>, &json_form_->tree) != json_form_->agreed_text;
} catch (const Fault&) {
  return true;
}

void TrackedDocument::restore(const State& state) {
  const auto* checkpoint = state.checkpoint.get();
  const bool is_edited = checkpoint != nullptr
                             ? differs_from(checkpoint->value, checkpoint->text)
                             : stored && differs_from(stored->value, text_as_read_);
  if (is_edited) {
    naming_errors([&] {
      const auto earlier = checkpoint != nullptr ? unshared_copy(checkpoint->value)
                                                 : location->private_copy(*stored);
      assign_differences(collection().type(), value.get(), earlier.get());
    });
    if (checkpoint == nullptr) text_as_read_ = comparison_text();
  }
  const bool is_replaced = replacement_ != state.replacement;
  present = state.present;
  overwritten = state.overwritten;
  replacement_ = state.replacement;
  unreadable = state.unreadable;
  file_name = state.file_name;
  executable = state.executable;
  if (rare_) {
    rare_->checkpoint = state.checkpoint;
    rare_->watch = state.watch;
  }
  if (json_form_ && present && !unreadable && (is_edited || is_replaced || has_json_edit()))
    naming_errors([&] { refresh_json_form(); });
}

}  // namespace tandem::detail
