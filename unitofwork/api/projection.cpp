#include <algorithm>

#include "documentstore/codec/copy.hpp"
#include "documentstore/codec/decode.hpp"
#include "unitofwork/api/query_run.hpp"

// The compiled half of select() and sum(), which need only some members of each document.
namespace tandem::detail {
namespace {

const Member* member_with_offset(const Collection& collection, std::size_t offset) {
  const auto& members = collection.type().field_table(collection.type()).members;
  const auto found = std::ranges::find(members, offset, &Member::offset);
  return found == members.end() ? nullptr : &*found;
}

/// Whether a database can send the member's JSON exactly, and the member needs no other to be read.
bool is_plain_scalar(const Collection& collection, const Member& member) {
  if (&member == collection.envelope().id) return member.type->kind == Kind::string;
  const auto& type = *member.type;
  const bool is_optional = type.kind == Kind::optional && type.ownership == Ownership::value;
  return (is_optional ? type.element->kind : type.kind) < Kind::converted;
}

class WholeDocuments final : public Projection {
 public:
  explicit WholeDocuments(std::shared_ptr<Results> results) : results_(std::move(results)) {}

  const void* next() override { return (current_ = results_->next()).value; }

 private:
  std::shared_ptr<Results> results_;
  Handle current_;
};

/// Has the source read the stage's fields alone, and puts them in one object again and again.
class FieldsAlone final : public Projection, public OpenQuery {
 public:
  FieldsAlone(std::shared_ptr<Unit> unit, TrackedCollection& tracked, Stage stage)
      : unit_(std::move(unit)),
        tracked_(&tracked),
        fields_(stage.fields),
        object_(tracked.collection().type()),
        cursor_(open_checked(tracked.source(), std::move(stage), {}, tracked.query_checks(),
                             Detail::fields)) {
    unit_->add_query(*this);
  }
  FieldsAlone(const FieldsAlone&) = delete;
  FieldsAlone& operator=(const FieldsAlone&) = delete;
  ~FieldsAlone() override { unit_->remove_query(*this); }

  void close() noexcept override { cursor_ = nullptr; }

  const void* next() override {
    unit_->check_open();
    while (cursor_ && cursor_->next()) {
      if (tracked_->has_removed(cursor_->id())) continue;
      for (std::size_t i = 0; i < fields_.size(); ++i) store(*fields_[i], i);
      return object_.get();
    }
    close();
    return nullptr;
  }

 private:
  void store(const Member& member, std::size_t position) try {
    const auto& envelope = tracked_->collection().envelope();
    if (&member == envelope.id) return set_id(envelope, object_.get(), cursor_->id());
    void* const place = member.in(object_.get());
    if (const auto json = cursor_->field(position); !json.empty())
      return move_into(*member.type, place, decode(*member.type, json).get());
    Value defaults(tracked_->collection().type());
    move_into(*member.type, place, member.in(defaults.get()));
  } catch (Fault& fault) {
    fault.inside(member.key);
    throw InvalidDocument(
        concat(tracked_->location()->title(cursor_->id()), ": ", fault.sentence()));
  }

  std::shared_ptr<Unit> unit_;
  TrackedCollection* tracked_;
  std::vector<const Member*> fields_;
  Value object_;
  std::unique_ptr<Cursor> cursor_;
};

}  // namespace

bool QuerySpec::has_integer_at(std::size_t offset) const {
  const auto* member = form == Form::typed ? member_with_offset(*collection, offset) : nullptr;
  return member != nullptr && is_plain_scalar(*collection, *member) &&
         without_optional(*member->type).kind == Kind::integer &&
         !without_optional(*member->type).nlohmann_spelling;
}

std::shared_ptr<Projection> QuerySpec::project(std::span<const std::size_t> offsets) const {
  auto collections = collections_queried(*this);
  Plan plan(*collection, clauses);
  auto stage = plan.stages().front();
  for (const auto offset : offsets) {
    const auto* member = member_with_offset(*collection, offset);
    if (member != nullptr && is_plain_scalar(*collection, *member)) stage.fields.push_back(member);
  }
  if (stage.fields.size() == offsets.size() && plan.stages().size() == 1 &&
      collections.size() == 1) {
    auto& only = *collections.front();
    if (only.source().reads_fields() && only.purges().empty() && Overlay(only).documents().empty())
      return std::make_shared<FieldsAlone>(unit, only, std::move(stage));
  }
  return std::make_shared<WholeDocuments>(
      std::make_shared<QueryRun>(*this, std::move(plan), std::move(collections)));
}

}  // namespace tandem::detail
