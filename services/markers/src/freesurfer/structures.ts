/** The rows of FreeSurfer 7's tables, in its order. They are every subject's columns, whatever release made it. */

const words = (text: string): string[] => text.trim().split(/\s+/);

const DESIKAN = words(`
  bankssts caudalanteriorcingulate caudalmiddlefrontal cuneus entorhinal fusiform inferiorparietal inferiortemporal
  isthmuscingulate lateraloccipital lateralorbitofrontal lingual medialorbitofrontal middletemporal parahippocampal
  paracentral parsopercularis parsorbitalis parstriangularis pericalcarine postcentral posteriorcingulate precentral
  precuneus rostralanteriorcingulate rostralmiddlefrontal superiorfrontal superiorparietal superiortemporal
  supramarginal frontalpole temporalpole transversetemporal insula
`);

const DESTRIEUX = words(`
  G_and_S_frontomargin G_and_S_occipital_inf G_and_S_paracentral G_and_S_subcentral G_and_S_transv_frontopol
  G_and_S_cingul-Ant G_and_S_cingul-Mid-Ant G_and_S_cingul-Mid-Post G_cingul-Post-dorsal G_cingul-Post-ventral
  G_cuneus G_front_inf-Opercular G_front_inf-Orbital G_front_inf-Triangul G_front_middle G_front_sup
  G_Ins_lg_and_S_cent_ins G_insular_short G_occipital_middle G_occipital_sup G_oc-temp_lat-fusifor
  G_oc-temp_med-Lingual G_oc-temp_med-Parahip G_orbital G_pariet_inf-Angular G_pariet_inf-Supramar G_parietal_sup
  G_postcentral G_precentral G_precuneus G_rectus G_subcallosal G_temp_sup-G_T_transv G_temp_sup-Lateral
  G_temp_sup-Plan_polar G_temp_sup-Plan_tempo G_temporal_inf G_temporal_middle Lat_Fis-ant-Horizont
  Lat_Fis-ant-Vertical Lat_Fis-post Pole_occipital Pole_temporal S_calcarine S_central S_cingul-Marginalis
  S_circular_insula_ant S_circular_insula_inf S_circular_insula_sup S_collat_transv_ant S_collat_transv_post
  S_front_inf S_front_middle S_front_sup S_interm_prim-Jensen S_intrapariet_and_P_trans S_oc_middle_and_Lunatus
  S_oc_sup_and_transversal S_occipital_ant S_oc-temp_lat S_oc-temp_med_and_Lingual S_orbital_lateral
  S_orbital_med-olfact S_orbital-H_Shaped S_parieto_occipital S_pericallosal S_postcentral S_precentral-inf-part
  S_precentral-sup-part S_suborbital S_subparietal S_temporal_inf S_temporal_sup S_temporal_transverse
`);

const ASEG = words(`
  Left-Lateral-Ventricle Left-Inf-Lat-Vent Left-Cerebellum-White-Matter Left-Cerebellum-Cortex Left-Thalamus
  Left-Caudate Left-Putamen Left-Pallidum 3rd-Ventricle 4th-Ventricle Brain-Stem Left-Hippocampus Left-Amygdala CSF
  Left-Accumbens-area Left-VentralDC Left-vessel Left-choroid-plexus Right-Lateral-Ventricle Right-Inf-Lat-Vent
  Right-Cerebellum-White-Matter Right-Cerebellum-Cortex Right-Thalamus Right-Caudate Right-Putamen Right-Pallidum
  Right-Hippocampus Right-Amygdala Right-Accumbens-area Right-VentralDC Right-vessel Right-choroid-plexus
  5th-Ventricle WM-hypointensities Left-WM-hypointensities Right-WM-hypointensities non-WM-hypointensities
  Left-non-WM-hypointensities Right-non-WM-hypointensities Optic-Chiasm CC_Posterior CC_Mid_Posterior CC_Central
  CC_Mid_Anterior CC_Anterior
`);

/** Those of the cortex are of one hemisphere. */
export const STRUCTURES = {
  aparc: DESIKAN,
  "aparc.a2009s": DESTRIEUX,
  "aparc.DKTatlas": DESIKAN.filter((name) => !["bankssts", "frontalpole", "temporalpole"].includes(name)),
  aseg: ASEG,
  wmparc: [
    ...["lh", "rh"].flatMap((hemisphere) => DESIKAN.map((name) => `wm-${hemisphere}-${name}`)),
    "Left-UnsegmentedWhiteMatter",
    "Right-UnsegmentedWhiteMatter",
  ],
};

/** The measures in the header of aseg.stats. */
export const GLOBAL_MEASURES = words(`
  BrainSegVol BrainSegVolNotVent VentricleChoroidVol lhCortexVol rhCortexVol CortexVol lhCerebralWhiteMatterVol
  rhCerebralWhiteMatterVol CerebralWhiteMatterVol SubCortGrayVol TotalGrayVol SupraTentorialVol
  SupraTentorialVolNotVent MaskVol BrainSegVol-to-eTIV MaskVol-to-eTIV lhSurfaceHoles rhSurfaceHoles SurfaceHoles
  eTIV
`);

/** Measures of releases 5 and 6 that FreeSurfer itself gave up. */
export const RETIRED_MEASURES = ["BrainSegVolNotVentSurf", "SupraTentorialVolNotVentVox"];

/** What release 7 calls a structure or a measure. */
export const modernName = (name: string): string =>
  name
    .replace(/-Proper$/i, "")
    .replaceAll("&", "_and_")
    .replace(/CorticalWhiteMatter/i, "CerebralWhiteMatter")
    .replace(/^SuperTentorial/i, "SupraTentorial")
    .replace(/^ICV$/i, "eTIV");
