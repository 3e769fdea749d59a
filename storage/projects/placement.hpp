#pragma once

#include "unitofwork/tracking/unit.hpp"

// Putting a project in the catalogue and on its branch, as part of a unit.
namespace tandem::detail {

/// The project with these settings, which are normalised already. Makes the repository if it is a
/// local path where nothing exists. Throws AlreadyExists for a folder that is taken, or NotFound
/// if the repository has branches but not the default one.
[[nodiscard]] Project locate_project(Unit& unit, const ProjectId& id, ProjectSettings settings);

/// Outside a unit: these adopt what people have pushed to a project's default branch, or to the one
/// that it would have with these settings.
void settle_default_branch(const std::shared_ptr<Runtime>& runtime, const Project& project,
                           const UnitOptions& options);
void settle_destination(const std::shared_ptr<Runtime>& runtime, const ProjectId& id,
                        const ProjectSettings& settings, const UnitOptions& options);

/// A Git project's default branch, which the unit starts if the repository is empty.
[[nodiscard]] TrackedRef& default_branch_of(Unit& unit, const Project& project);
/// The project's folder there.
[[nodiscard]] ProjectFolder folder_on(Unit& unit, const Project& project, const TrackedRef& view);
/// Has the unit commit a manifest, if the branch lacks the project.
void plant_project(Unit& unit, const Project& project, TrackedRef& view);

/// Has the unit write the project to the catalogue.
void save_project(Unit& unit, const Project& project);
/// For a Git project whose files people have moved: has the unit tell subscribers how the new place
/// differs from the old one.
void announce_move(Unit& unit, const Project& old, const Project& moved);
/// Has the unit take it out, with its rows.
void drop_project(Unit& unit, const ProjectId& id);

}  // namespace tandem::detail
