#include "query/groups.hpp"

#include "documentstore/types/time_text.hpp"
#include "query/bind.hpp"
#include "query/evaluate.hpp"
#include "query/term.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

bool adds(Summary summary) { return summary == Summary::sum || summary == Summary::average; }

/// The two zeros are one value, and must give one result whichever a backend meets first.
void unify_zero(Scalar& scalar) {
  if (auto* real = std::get_if<double>(&scalar); real != nullptr && *real == 0) *real = 0;
}

Scalar summary_of(const Group& group, const Grouping& grouping) {
  switch (grouping.summary) {
    case Summary::count:
      return static_cast<std::int64_t>(group.values);
    case Summary::sum:
      return grouping.depends_on_order() ? Scalar(group.real) : Scalar(checked_sum(group.whole));
    case Summary::average:
      if (group.values == 0) return {};
      return (grouping.depends_on_order() ? group.real : static_cast<double>(group.whole)) /
             static_cast<double>(group.values);
    default:
      return group.extreme;
  }
}

Literal literal_from(const Scalar& scalar) {
  return std::visit([](const auto& value) { return Literal(value); }, scalar);
}

/// Returns the JSON that is stored for a value of this type.
std::string json_of(const Type& type, const Scalar& scalar) {
  if (is_null(scalar)) return "null";
  if (type.kind == Kind::enumeration) {
    // A variant's tag has no object of its own, so an enum's name is looked up by its number.
    for (const auto& [name, number] : type.field_table(type).names) {
      if (number == std::get<std::int64_t>(scalar)) return encode(type_of<std::string>, &name);
    }
  }
  std::string json;
  make_from_literal(type, literal_from(scalar), [&](void* value) { json = encode(type, value); });
  return json;
}

Literal result_in(Form form, const Type& type, const Scalar& scalar) {
  return form == Form::json ? Literal(ParsedText{json_of(type, scalar)}) : literal_from(scalar);
}

Value value_from_literal(const Type& type, const Literal& literal) {
  if (const auto* json = std::get_if<ParsedText>(&literal)) return decode(type, json->text);
  if (type.kind == Kind::converted)
    return make_from_stored(type, value_from_literal(as_stored(type), literal).get());
  Value value(type);
  const auto* whole = std::get_if<std::int64_t>(&literal);
  const auto* real = std::get_if<double>(&literal);
  const auto* text = std::get_if<std::string>(&literal);
  const auto* time = std::get_if<Instant>(&literal);
  if (type.kind == Kind::string && text != nullptr) {
    *static_cast<std::string*>(value.get()) = *text;
  } else if (type.kind == Kind::boolean && whole != nullptr) {
    *static_cast<bool*>(value.get()) = *whole != 0;
  } else if (type.kind == Kind::real && (real != nullptr || whole != nullptr)) {
    const auto number = real != nullptr ? *real : static_cast<double>(*whole);
    if (type.size == sizeof(float)) {
      *static_cast<float*>(value.get()) = static_cast<float>(number);
    } else {
      *static_cast<double*>(value.get()) = number;
    }
  } else {
    auto number = whole != nullptr ? std::optional(*whole) : std::nullopt;
    if (time != nullptr && type.kind == Kind::time) number = ticks_of(*time, type.tick_nanoseconds);
    if (!number || type.kind == Kind::string || !store_integer(type, value.get(), *number))
      throw Fault(concat("does not fit ", kind_name(type)));
  }
  return value;
}

}  // namespace

void make_from_literal(const Type& type, const Literal& literal,
                       const std::function<void(void*)>& take) try {
  take(value_from_literal(type, literal).get());
} catch (const Fault& fault) {
  throw InvalidDocument(concat("the result of a query: ", fault.sentence()));
}

std::int64_t checked_sum(WideInteger total) {
  if (total != static_cast<std::int64_t>(total)) throw UsageError("the sum overflows 64 bits");
  return static_cast<std::int64_t>(total);
}

Grouping::Grouping(const Collection& collection, const AggregateSpec& spec)
    : summary(spec.summary) {
  if (spec.keys.size() > limits::sort_keys)
    throw UsageError(concat("a group has at most ", limits::sort_keys, " keys"));
  for (const auto& key : spec.keys)
    keys.push_back({bind_key(collection.type(), checked_term(key.term))});
  if (summary == Summary::count) return;
  value = bind_key(collection.type(), checked_term(spec.value.term));
  const auto& type = value.literal_type();
  if (adds(summary) && type.kind != Kind::real &&
      (type.kind != Kind::integer || type.nlohmann_spelling)) {
    throw UsageError(
        concat(quote(value.name()), " is ", kind_name(type), ", but only numbers can be added"));
  }
}

bool Grouping::depends_on_order() const { return adds(summary) && value.type().kind == Kind::real; }

void add_group(Groups& groups, const Grouping& grouping, Group group) {
  std::string name;
  for (auto& key : group.keys) {
    unify_zero(key);
    append_key(name, view_of(key));
  }
  unify_zero(group.extreme);
  auto& total = groups.try_emplace(std::move(name), Group{std::move(group.keys)}).first->second;
  total.values += group.values;
  total.whole += group.whole;
  total.real += group.real;
  if (is_null(group.extreme)) return;
  const auto order = compare_scalars(view_of(group.extreme), view_of(total.extreme));
  if (is_null(total.extreme) ||
      (grouping.summary == Summary::min ? std::is_lt(order) : std::is_gt(order)))
    total.extreme = std::move(group.extreme);
}

void add_document(Groups& groups, const Grouping& grouping, const void* document) {
  Value converted;
  Group group{.values = 1};
  for (const auto& key : grouping.keys)
    group.keys.push_back(copy_of(value_of(key.operand, document, converted)));
  if (grouping.summary != Summary::count) {
    auto value = copy_of(value_of(grouping.value, document, converted));
    if (is_null(value)) {
      group.values = 0;
    } else if (!adds(grouping.summary)) {
      group.extreme = std::move(value);
    } else if (grouping.depends_on_order()) {
      group.real = std::get<double>(value);
    } else {
      group.whole = std::get<std::int64_t>(value);
    }
  }
  add_group(groups, grouping, std::move(group));
}

std::vector<GroupResult> results_of(Groups groups, const Grouping& grouping,
                                    const AggregateSpec& spec) {
  if (grouping.keys.empty()) groups.try_emplace({});
  std::vector<GroupResult> results;
  results.reserve(groups.size());
  for (const auto& [name, group] : groups) {
    auto& result = results.emplace_back();
    for (std::size_t i = 0; i < group.keys.size(); ++i) {
      result.keys.push_back(
          result_in(spec.keys[i].form, grouping.keys[i].operand.type(), group.keys[i]));
    }
    const auto summary = summary_of(group, grouping);
    const auto* type =
        std::holds_alternative<double>(summary) ? &type_of<double> : &type_of<std::int64_t>;
    if (!is_null(group.extreme)) type = &grouping.value.type();
    result.value = result_in(spec.value.form, *type, summary);
  }
  return results;
}

}  // namespace tandem::detail
